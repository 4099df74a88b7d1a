GROUP = "Variograms"
