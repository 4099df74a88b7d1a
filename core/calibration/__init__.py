"""Calibration: cases for PEST, and self-calibration on a flow model of our own."""
