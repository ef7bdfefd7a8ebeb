"""Policies that need no training. Make them by name with `vfc_agents.make`."""
