"""The subcommands that run on simulated air."""
