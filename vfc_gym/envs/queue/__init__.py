"""VFCQueue-v0: work waits in queues, costs energy, and can go to edge servers."""
