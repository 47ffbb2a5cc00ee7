"""Channel and power selection for WiFi access points, with no messages between them."""

from apagent import moved

moved.install()

__version__ = "0.1.0"
