"""The `qmcx` command: one file for each subcommand."""
