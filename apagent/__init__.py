"""Channel and power selection for WiFi access points, with no messages between them."""

__version__ = "0.1.0"
