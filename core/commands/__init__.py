"""The subcommands of the `aquikrig` command. Each has `declare` and `run`."""
