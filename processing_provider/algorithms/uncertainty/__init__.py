GROUP = "Uncertainty"
