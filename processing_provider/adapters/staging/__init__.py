"""The QGIS side of saving outputs whole or not at all, on top of the core's `Staging`.

Start with `reserving`, which checks every output before the work. `destinations` then tells a writer
where to write, and `loaded_layers` reloads the layers of the project when their files are replaced.
`database_stores` and `workbook_store` add a table to a file that holds others.
"""
