"""The plugin's life cycle and its interface in QGIS. It runs algorithms and holds no numerics.

Start with `plugin`, which QGIS loads. Its menu opens the `example` project and the click-to-track
map tool, which is in `track_tool` and `track_panel`.
"""
