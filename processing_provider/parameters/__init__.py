"""Sets of parameters that algorithms share. Each module declares a set and reads it."""
