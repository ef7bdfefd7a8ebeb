"""Black-box searches over entries in [-1, 1], for any environment's baselines."""
