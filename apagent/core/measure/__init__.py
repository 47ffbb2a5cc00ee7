"""Readings into an estimate, and the estimate into a verdict."""
