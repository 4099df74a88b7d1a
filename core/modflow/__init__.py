"""MODFLOW's grids and binary results, and what is worked out from them."""
