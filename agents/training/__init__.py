"""Learned agents. Only `config` and `methods` can be imported without the `train` extra."""
