"""The subcommands `inspect`, `import` and `replay`."""
