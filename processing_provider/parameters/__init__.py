"""Sets of parameters that algorithms share, with a folder for each subject.

A module's `declare_` functions add a set to a `Form`, and its `read_` functions turn the values of
a `Job` into the core's objects. Start with `places`: the points and targets of most algorithms.
"""
