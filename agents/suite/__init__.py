"""The frozen suite: named scenarios, fixed episodes, and the baselines' published results."""
