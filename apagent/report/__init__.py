"""What the history comes to: the result that `status` ends with, and `apagent report`.

The commands work this out from the daemon's files, so the daemon never loads it.
"""
