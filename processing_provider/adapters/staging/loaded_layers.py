"""Layers of the project that show an output: they let go of it while it is replaced, and reload."""

from __future__ import annotations

import contextlib
import re
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from qgis.core import QgsDataProvider, QgsMapLayer, QgsMapLayerStyle, QgsReadWriteContext
from qgis.PyQt.QtXml import QDomDocument

from ....core.errors import InputError
from ....core.runtime.paths import same_file
from ....core.runtime.running import Monitor
from ...snapshot import ProjectLayer
from .main_thread import on_main_thread

Style = Callable[[Any], None]  # a function that styles the layer that it is given

# The custom property that holds a checksum of the style that we gave a layer. While that matches,
# the user has not changed the style.
_CHECKSUM_PROPERTY = "aquikrig/style"
_NOWHERE = "being replaced"  # A mesh layer would ignore an empty source.


def layers_showing(
    layers: Sequence[ProjectLayer], files: Sequence[Path], table: str
) -> list[ProjectLayer]:
    """The layers that are read from any of these files, or with a `table`, from that one of it.

    A layer that is being edited is refused.
    """
    existing = [path for path in files if path.exists()]
    if not existing:
        return []
    matching = [
        layer
        for layer in layers
        if (layer_file := layer.address.file()) is not None
        and any(same_file(layer_file, path) for path in existing)
        and (not table or layer.address.table().lower() in ("", table.lower()))
    ]
    for layer in matching:
        if layer.being_edited:
            raise _being_edited_error(layer.name)
    return matching


def publish_and_reload(
    publish: Callable[[], None],
    loaded: Sequence[ProjectLayer],
    styles: Mapping[str, Style],
    monitor: Monitor,
) -> None:
    """Call `publish` while the `loaded` layers have let go of their files, and then reload them.

    `styles` are by layer id. They suit the new values, and replace only our own earlier ones.
    """
    style_warnings: list[str] = []

    def replace() -> None:
        live_layers = (layer.project.mapLayer(layer.id) for layer in loaded)
        layers = {layer.id(): layer for layer in live_layers if layer is not None}
        for layer in layers.values():
            if layer.isEditable():  # The editing started during the run.
                raise _being_edited_error(layer.name())
        styled_by_us = [layer_id for layer_id, layer in layers.items() if has_our_style(layer)]
        with contextlib.ExitStack() as releases:
            for layer in layers.values():
                releases.enter_context(_release_source(layer))
            publish()
        for layer_id in styled_by_us:
            if layer_id in styles and (warning := apply_style(layers[layer_id], styles[layer_id])):
                style_warnings.append(warning)

    if not loaded:
        publish()
    elif not on_main_thread(replace):
        publish()
        monitor.warn(f"QGIS was busy, so the layer '{loaded[0].name}' was not reloaded. Reload it.")
    for warning in style_warnings:
        monitor.warn(warning)


def apply_style(layer: Any, style: Style) -> str:
    """Style a layer, and return a warning if that fails or else "".

    It never raises, because a style is not worth a computed result.
    """
    try:
        style(layer)
        layer.setCustomProperty(_CHECKSUM_PROPERTY, _style_checksum(layer))
        layer.triggerRepaint()
    except Exception as error:
        return f"The layer is complete, but could not be styled: {error}"
    return ""


def has_our_style(layer: Any) -> bool:
    """Whether a layer still has the style that `apply_style` gave it."""
    return layer.customProperty(_CHECKSUM_PROPERTY) == _style_checksum(layer)


def _style_checksum(layer: Any) -> str:
    document = QDomDocument()
    categories = QgsMapLayer.StyleCategory.Symbology | QgsMapLayer.StyleCategory.Labeling
    layer.exportNamedStyle(document, QgsReadWriteContext(), categories)
    # Qt 5 writes attributes, such as alpha="1", in another order each time that it starts.
    settings = sorted(re.findall(r'\w+="[^"]*"', document.toString()))
    return f"{zlib.crc32(''.join(settings).encode()):08x}"


@contextlib.contextmanager
def _release_source(layer: Any) -> Iterator[None]:
    """Make a layer close its file during the block, since Windows cannot replace an open one.

    The layer keeps its id, its place and its style.
    """
    source, name, provider = layer.source(), layer.name(), layer.providerType()
    style = QgsMapLayerStyle()
    style.readFromLayer(layer)
    crs = layer.crs()
    stored_crs = layer.dataProvider().crs() if layer.isValid() else None
    if provider == "ogr" and layer.isValid():
        layer.removeSelection()
        layer.dataProvider().reloadData()  # This closes the connections that QGIS keeps in a pool.
    layer.setDataSource(_NOWHERE, name, provider, QgsDataProvider.ProviderOptions())
    try:
        yield
    finally:
        layer.setDataSource(source, name, provider, QgsDataProvider.ProviderOptions())
        style.writeToLayer(layer)
        if layer.isValid() and layer.dataProvider().crs() == stored_crs:
            layer.setCrs(crs)  # The user may have assigned it.
        layer.triggerRepaint()


def _being_edited_error(name: str) -> InputError:
    return InputError(
        f"An output would replace the data of the layer '{name}', which is being edited. Save or "
        "discard the edits, or choose another name."
    )
