"""The subcommands of the `aquikrig` command. Each has `declare`, `input_files` and `run`.

`run` writes to `options.staged_output`, which becomes `options.output` if it succeeds.
"""
