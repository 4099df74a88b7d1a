"""Between layers and the files of other programs: a module for each family of file types."""
