"""The Radio protocol and what implements it."""
