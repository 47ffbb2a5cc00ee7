"""Reasons and notices, in plain words."""

from apagent.moved import old_names

__getattr__ = old_names(__name__)
