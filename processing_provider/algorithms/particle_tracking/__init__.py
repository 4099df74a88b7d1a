"""The algorithms for pathlines and capture zones, one in each file. Start with `track_particles`."""

GROUP = "Particle tracking"
