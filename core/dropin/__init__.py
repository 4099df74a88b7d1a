"""The parts of `pestutils.PestUtilsLib`. Its argument names are the library's, not ours."""
