"""Results: their figures and table, and storing, resuming and loading them."""
