"""The pilot points of AdH (Adaptive Hydraulics), and their interpolation onto its meshes.

Start with `cards`, which gives the layout of the cards and collects them from a simulation's files.
`reader` makes `groups` of them, and `writer` does the reverse. `mesh` reads a .3dm file and
interpolates the groups onto it, and `xdmf` writes the result for ParaView.

The cards are those of Winters (2013), Adaptive Hydraulics/Hydrology (AdH) Pilot Point
Specification, ERDC/CHL TR-13-16. docs/adh.md lists what is assumed where that manual is silent.
"""
