"""The Processing provider: all that joins the numerics of `core` to QGIS.

Data flows layer → adapter → core → adapter → layer. Start with `algorithm`, the base class. An
algorithm declares its parameters on a `Form`, and reads their values for one run from a `Job`.

    algorithms/    a file for each algorithm; `provider` registers them
    parameters/    sets of parameters that algorithms share
    adapters/      layers to arrays and back, the working CRS, and the staging of outputs
    outputs/       sets of outputs that algorithms share; `styles` says how they look
    reports/       HTML reports and their plots
    model_files/   the text files of groundwater models, to and from layers
    models/        the Processing models that ship in the toolbox
"""
