"""VFCTask-v0: whole tasks with deadlines, each sent to one place."""
