"""One folder for each toolbox group, and one file for each algorithm."""
