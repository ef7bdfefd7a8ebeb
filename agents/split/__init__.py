"""The policies and learners of VFC-v0."""
