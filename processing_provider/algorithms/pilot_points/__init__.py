GROUP = "Pilot points"
