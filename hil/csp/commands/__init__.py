"""The `solve` and `reproduce` subcommands."""
