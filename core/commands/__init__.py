"""The subcommands of the `aquikrig` command, one to a module. Start with `core/cli.py`, which runs them.

A module's docstring is the subcommand's help, and it has three functions. `declare` adds the flags.
`input_files` lists the files that the output must not replace. `run` does the work, and writes to
`options.staged_output`, which becomes `options.output` if it succeeds.
"""
