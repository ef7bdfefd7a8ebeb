"""Policies for VFCQueue-v0: controllers, and networks that learn."""
