GROUP = "Particle tracking"
