"""The files of GSLIB's KT3D, of KT3D_H2O, and of its particle tracker, TransientTracker.

Start with `project`, which turns a parameter file into a water-level model, or with
`transient_tracker`, which turns that program's input into periods of flow. The other modules each
read or write one family of files.

The layouts are those of the KT3D_H2O user manual, version 3.0, and of Deutsch and Journel (1998),
GSLIB: Geostatistical Software Library and User's Guide. docs/kt3d-h2o.md and
docs/transient-tracker.md list what is assumed where the manual is silent.
"""
