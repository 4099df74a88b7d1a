"""The parameters of the calibration algorithms.

Start at `flow_model`, which declares the inputs of a flow model. `flow_inputs` reads them.
"""
