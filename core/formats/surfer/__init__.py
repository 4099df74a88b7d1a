"""Two text formats of Surfer: grids in `ascii_grid`, and outlines in `blanking`."""
