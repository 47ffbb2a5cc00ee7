"""Judges fixed plans in ns-3, a simulator of 802.11 that knows nothing of our models."""
