"""Qt 6 has only scoped enums, and is reached through `qgis.PyQt`. No QGIS built on it has been run."""

import ast
import enum
import importlib

import pytest

from support import ROOT

SOURCES = [
    path for top in ("plugin", "processing_provider") for path in sorted((ROOT / top).rglob("*.py"))
]


def is_enum(kind):
    return isinstance(kind, type) and (
        issubclass(kind, enum.Enum) or type(kind).__name__ == "enumtype"
    )


def unscoped(text, names):
    found = []
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Attribute):
            first, *path = ast.unparse(node.value).split(".")
            owner = names.get(first)
            for name in path:
                owner = getattr(owner, name, None)
            member = getattr(owner, node.attr, None)
            foreign = (
                type(member).__module__.lstrip("_").startswith(("PyQt", "qgis", "core", "gui"))
            )
            if node.attr == "exec_" or (foreign and is_enum(type(member)) and not is_enum(owner)):
                found.append(ast.unparse(node))
    return found


@pytest.mark.parametrize(
    ("text", "count"), [("Qt.LeftButton", 1), ("Wkb.Point", 1), ("Qt.MouseButton.LeftButton", 0)]
)
def test_the_check_knows_an_unscoped_enum(text, count):
    from qgis.core import QgsWkbTypes
    from qgis.PyQt.QtCore import Qt

    assert len(unscoped(text, {"Qt": Qt, "Wkb": QgsWkbTypes})) == count


def test_the_source_is_spelt_for_qt_6():
    faults = []
    for path in SOURCES:
        name = ".".join(("aquikrig", *path.relative_to(ROOT).with_suffix("").parts)).removesuffix(
            ".__init__"
        )
        text = path.read_text("utf-8")
        faults += unscoped(text, vars(importlib.import_module(name))) + [name] * ("PyQt5" in text)
    assert faults == []
