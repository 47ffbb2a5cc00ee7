"""What keeps agents running: the loop, the clock, saved state, status and metrics."""
