"""What proposes the next channel and power."""

from apagent.moved import old_names

__getattr__ = old_names(__name__)
