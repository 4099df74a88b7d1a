"""The files of other programs, read into the core's own objects and written from them.

`adh`, `kt3d` and `surfer` each hold one program's formats, and each module states the layout that
it handles. `file_types` lists the kinds of file that can be imported or exported, and recognises
them. The text readers that they all share are in `core.tables`.
"""
