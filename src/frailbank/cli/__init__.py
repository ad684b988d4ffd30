"""The `frailbank` command: one module for each subcommand."""
