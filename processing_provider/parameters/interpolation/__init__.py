"""Parameters that interpolators share: the kriging type, the search, limits and realisations.

In each module, `declare_...` adds parameters to a form, and `read_...` turns a job's values into
the core's objects. `search` is the shortest example.
"""
