"""Errors that reach the user as one message, never as a traceback."""


class UserError(Exception):
    """Bad input, or something missing on this machine. The message names cause and remedy."""
