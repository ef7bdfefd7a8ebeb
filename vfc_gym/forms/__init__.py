"""The single, vector and per-car forms, written once for any environment's `Simulator`."""
