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

Style = Callable[[Any], None]

# A checksum of the style that we gave a layer. While it matches, the user has not changed it.
_OUR_STYLE = "aquikrig/style"
_NOWHERE = "being replaced"  # A mesh layer would ignore an empty source.


def showing(
    layers: Sequence[ProjectLayer], files: Sequence[Path], table: str
) -> list[ProjectLayer]:
    """The layers that are read from any of these files, or with a `table`, from that one of it."""
    existing = [path for path in files if path.exists()]
    found = [
        layer
        for layer in (layers if existing else ())
        if (own := layer.address.file()) is not None
        and any(same_file(own, path) for path in existing)
        and (not table or layer.address.table().lower() in ("", table.lower()))
    ]
    for layer in found:
        if layer.being_edited:
            raise _being_edited(layer.name)
    return found


def publish_and_reload(
    publish: Callable[[], None],
    loaded: Sequence[ProjectLayer],
    styles: Mapping[str, Style],
    monitor: Monitor,
) -> None:
    """`styles` are by layer id. They suit the new values, and replace only our own earlier ones."""

    def replace() -> None:
        found = (each.project.mapLayer(each.id) for each in loaded)
        layers = {layer.id(): layer for layer in found if layer is not None}
        for layer in layers.values():
            if layer.isEditable():  # Since the run began.
                raise _being_edited(layer.name())
        ours = [key for key, layer in layers.items() if has_our_style(layer)]
        with contextlib.ExitStack() as releases:
            for layer in layers.values():
                releases.enter_context(_released(layer))
            publish()
        for key in filter(styles.__contains__, ours):
            problems.append(apply_style(layers[key], styles[key]))

    problems: list[str] = []
    if not loaded:
        publish()
    elif not on_main_thread(replace):
        publish()
        monitor.warn(f"QGIS was busy, so the layer '{loaded[0].name}' was not reloaded. Reload it.")
    for problem in filter(None, problems):
        monitor.warn(problem)


def apply_style(layer: Any, style: Style) -> str:
    """Returns a warning if it fails, because a style is never worth a computed result."""
    try:
        style(layer)
        layer.setCustomProperty(_OUR_STYLE, _style_checksum(layer))
        layer.triggerRepaint()
    except Exception as error:
        return f"The layer is complete, but could not be styled: {error}"
    return ""


def has_our_style(layer: Any) -> bool:
    return layer.customProperty(_OUR_STYLE) == _style_checksum(layer)


def _style_checksum(layer: Any) -> str:
    document, kinds = QDomDocument(), QgsMapLayer.StyleCategory
    layer.exportNamedStyle(document, QgsReadWriteContext(), kinds.Symbology | kinds.Labeling)
    # Qt 5 writes attributes in another order each time that it starts.
    settings = sorted(re.findall(r'\w+="[^"]*"', document.toString()))
    return f"{zlib.crc32(''.join(settings).encode()):08x}"


@contextlib.contextmanager
def _released(layer: Any) -> Iterator[None]:
    """Windows cannot replace a file that is open. The layer keeps its id, its place and its style."""
    source, name, provider = layer.source(), layer.name(), layer.providerType()
    style = QgsMapLayerStyle()
    style.readFromLayer(layer)
    crs, stored_crs = layer.crs(), layer.dataProvider().crs() if layer.isValid() else None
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


def _being_edited(name: str) -> InputError:
    return InputError(
        f"An output would replace the data of the layer '{name}', which is being edited. Save or "
        "discard the edits, or choose another name."
    )
