"""Particle tracking on head rasters. Inside it, a place is a complex number in the raster's frame."""
