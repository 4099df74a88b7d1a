"""Sets of outputs. Each module declares a set and writes it."""
