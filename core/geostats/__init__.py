"""Variograms, neighbour searches, kriging, inverse distance and their factors."""
