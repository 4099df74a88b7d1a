"""Aquikrig: groundwater geostatistics for QGIS. The numerics are in `aquikrig.core`."""


def classFactory(iface: object) -> object:
    """QGIS's entry point. The import is late so that `aquikrig.core` works without QGIS."""
    from .plugin.plugin import AquikrigPlugin

    return AquikrigPlugin(iface)
