"""The order of the layers, as docs/development.md shows it."""

import ast
from importlib.util import resolve_name

import pytest

from support import ROOT

# From the bottom up. Packages in one row may not import each other.
LAYERS = (
    ("core.errors",),
    ("core.settings",),
    ("core.runtime",),
    ("core.geometry", "core.tables"),
    ("core.geostats", "core.bores"),
    ("core.waterlevels", "core.modflow"),
    ("core.tracking",),
    ("core.calibration", "core.pest"),
    ("core.formats",),
    ("core.commands", "core.dropin"),
    ("core.cli", "core.pestutils", "core"),
    ("processing_provider",),
    ("plugin",),
)
HEIGHTS = {package: height for height, row in enumerate(LAYERS) for package in row}
NOT_IN_CORE = {"qgis", "processing", "PyQt5", "PyQt6", "osgeo"}


def package_of(module):
    """The entry of LAYERS that holds this module, such as core.geostats."""
    parts = module.removesuffix(".__init__").split(".")
    return ".".join(parts[: 2 if parts[0] == "core" else 1])


def imported_modules(module, source):
    """The full name of all that a module imports, at its top or inside a function."""
    folder = f"aquikrig.{module}".rpartition(".")[0]
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            origin = resolve_name("." * node.level + (node.module or ""), folder)
            yield from (f"{origin}.{alias.name}" for alias in node.names)


def forbidden_imports(module, source):
    importer = package_of(module)
    height = HEIGHTS[importer]
    for name in imported_modules(module, source):
        top, _, inner = name.partition(".")
        if top == "aquikrig":
            imported = package_of(inner)
            # What is no package of the core is one of the public names in its __init__.py.
            if imported != importer and HEIGHTS.get(imported, HEIGHTS["core"]) >= height:
                yield name
        elif top in NOT_IN_CORE and module.startswith("core."):
            yield name


def test_every_module_imports_only_from_lower_layers():
    sources = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts): path.read_text("utf-8")
        for top in ("core", "processing_provider", "plugin")
        for path in (ROOT / top).rglob("*.py")
    }
    assert set(map(package_of, sources)) == set(HEIGHTS)
    assert [
        f"{module} imports {name}"
        for module, source in sources.items()
        for name in forbidden_imports(module, source)
    ] == []


@pytest.mark.parametrize(
    ("module", "source"),
    [
        ("core.geometry.lines", "from ..geostats.points import Points"),
        ("core.geometry.lines", "from .. import tables"),
        ("core.geometry.lines", "from .. import Points"),
        ("core.bores.__init__", "import aquikrig.core.pest.names"),
        ("core.tracking.flow", "def late():\n    from ...plugin import plugin"),
        ("core.tracking.flow", "def late():\n    from osgeo import gdal"),
        ("processing_provider.job", "from ..plugin.example import open_example"),
    ],
)
def test_an_import_from_above_or_beside_is_found(module, source):
    assert len(list(forbidden_imports(module, source))) == 1
