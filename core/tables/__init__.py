"""Text files and tables as people and Fortran programs write them, read into numbers and dates.

Start with `text`, which opens files and parses lines, and `cells`, which turns a column into numbers
or labels. `text_table` and `deck` build on them for files with a known layout. `events`, `times` and
`clock` handle dates. `sheets` reads field spreadsheets, and `stores` writes into shared files.
"""
