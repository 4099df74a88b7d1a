GROUP = "Calibration"
