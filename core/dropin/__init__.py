"""The parts of `pestutils.PestUtilsLib`, which stands in for the PyPestUtils library.

Each module holds one class of methods, which check their arguments and call the rest of the core.
The argument names are the library's, not ours: start with the docstring of `PestUtilsLib`, which
explains them, and then read `base` for what all the methods share.
"""
