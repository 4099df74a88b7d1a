"""The one reader of users' tables: sheets of unknown layout, turned into typed columns.

Start with `field_table`, which takes a `sheet` of cells through these steps:

- `text_sheet` splits text into cells, with `quoting` and `loggers`.
- `layout` finds the headings in a sample from the top, with `stacked_headings`.
- `rows` passes on the rows of data, a chunk at a time, and `wide` gives each date a row.
- `text_column` keeps the cells, in little more memory than they take in the file.
- `columns` types them on demand, with `survey`, `number_columns` and `date_columns`.
- `places` reads the coordinates, with `angles` and `degrees`.
- `slips` looks for no-data markers and far wells.
"""
