"""VFC-v0: one slot as a problem of splitting tasks and sharing CPUs, with its optimum."""
