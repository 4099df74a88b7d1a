"""The files of the calibration program PEST, and whole cases for it.

Start with `case_builder`, which writes a case from its `parameters`, `observations` and
`regularisation`, through `control_file` and `forward_run`. `factor_files`, `matrix_file`,
`cell_tables` and `settings_file` hold the other file formats of PEST and its utilities.
"""
