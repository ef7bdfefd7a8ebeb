"""The ways to train the network."""
