"""Playing episodes on workers, and their statistics."""
