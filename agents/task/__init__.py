"""Policies, scores and figures of VFCTask-v0."""
