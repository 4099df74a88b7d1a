"""Conversion between layers and the files of other programs, for the import and export algorithms.

Each `*_files` module has the `import_…` and `export_…` functions of one family of file types.
`columns` holds what they share. The files themselves are read and written in `core`.
"""
