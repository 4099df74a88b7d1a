"""Adding one table to a file that holds others, without disturbing them.

`geopackage` does it in SQL. `xlsx_sheets` and `ods_sheets` do it for workbooks; both have
`sheet_names` and `put_sheet`, and edit the file's XML with `packed_xml`.
"""
