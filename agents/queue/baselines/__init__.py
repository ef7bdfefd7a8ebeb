"""Controllers for VFCQueue-v0 that need no training."""
