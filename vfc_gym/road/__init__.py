"""The road that every environment shares: its cars, their tasks and their links."""
