"""Learned agents. Only `config` and `loading` can be imported without the `train` extra."""
