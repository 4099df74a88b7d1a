"""Field spreadsheets of unknown layout, turned into typed columns for the algorithm `import_table`.

Start with `field_table`, which takes a `sheet` of cells through two steps: `layout` finds the
headings and the rows of data, and `columns` decides what each column holds.
"""
