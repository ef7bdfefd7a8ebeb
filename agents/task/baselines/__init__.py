"""The classical policies of VFCTask-v0."""
