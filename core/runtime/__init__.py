"""How long work is run and how its files are saved. Nothing here knows about groundwater.

- `running` is the place to start: the `Monitor`, and work in blocks on a thread pool. `cluster`
  sends the members of an ensemble to Dask, and `stack` keeps linear algebra from crashing on macOS.
- `jit` declares Numba kernels, each with a NumPy twin. `lanes` and `elementwise` hold the
  operations that kernels are written with, and `kernel_arguments` converts their arguments.
- `files` holds `Staging`, by which outputs appear whole or not at all. It is built from
  `staged_output`, `replacing` and `paths`. `own_folder` extends it to a folder of outputs.
"""
