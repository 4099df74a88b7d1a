"""MODFLOW grids."""
