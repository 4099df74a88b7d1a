"""Water-level surfaces: drift terms from wells, lines and ponds, and the fitted model."""
