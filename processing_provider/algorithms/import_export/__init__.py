"""Algorithms that bring tables and other programs' files into QGIS, and write such files.

Each module holds one algorithm. The `run_*` ones run an input file of AdH, KT3D_H2O or
TransientTracker, which `core.formats` reads. `import_model_file` and `export_model_file` hand each
type of file to `model_files`. The others read field tables and bore records.
"""

GROUP = "Import and export"
