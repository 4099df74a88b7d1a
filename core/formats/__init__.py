"""One module for each outside file format. `text` is the reader that they all share."""
