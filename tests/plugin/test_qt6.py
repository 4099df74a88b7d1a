"""Qt 6 has only scoped enums, and is reached through `qgis.PyQt`. No QGIS built on it has been run."""

import ast
import enum
import importlib
import subprocess

import pytest

from support import ROOT

SOURCES = [
    path for top in ("plugin", "processing_provider") for path in sorted((ROOT / top).rglob("*.py"))
]


# QGIS's `qgis.PyQt` puts these back where Qt 5 had them.
MOVED = {"QtWidgets.QAction": "QtGui.QAction"}
BEFORE_QGIS_3_38 = {"QtCore.QVariant.Type"}
ONLY_FOR_THEIR_ENUMS = {"QtCore.QMetaType", "QtCore.QVariant"}
# Slices and clocks have a `start`, which is not QTime's method unless it is called.
ONLY_IF_CALLED = {"start"}
LOADER = """
import functools, importlib, sys
for name in sys.stdin.read().split():
    module, *path = name.split(".")
    try:
        functools.reduce(getattr, path, importlib.import_module("PyQt6." + module))
    except AttributeError:
        print(name)
"""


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


def qt_names():
    """What the source imports from Qt or reaches from there, and the methods that it may call."""
    names, attributes = set(), set()
    for path in SOURCES:
        nodes, origins = list(ast.walk(ast.parse(path.read_text("utf-8")))), {}
        for node in nodes:
            if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("qgis.PyQt"):
                for each in node.names:
                    full = f"{node.module}.{each.name}".removeprefix("qgis.PyQt.")
                    origins[each.asname or each.name] = full
        names.update(origins.values())
        called = {node.func for node in nodes if isinstance(node, ast.Call)}
        for node in nodes:
            if isinstance(node, ast.Attribute):
                if node in called or node.attr not in ONLY_IF_CALLED:
                    attributes.add(node.attr)
                first, _, rest = ast.unparse(node).partition(".")
                if first in origins and "(" not in rest:
                    names.add(f"{origins[first]}.{rest}")
    # The type of an object is not known, so every class in use that has such a member must keep it.
    names -= BEFORE_QGIS_3_38
    for name in list(names):
        module, *path = name.split(".")
        owner = importlib.import_module(f"qgis.PyQt.{module}")
        for part in path:
            owner = getattr(owner, part, None)
        if isinstance(owner, type) and name not in ONLY_FOR_THEIR_ENUMS:
            members = (each for each in attributes if hasattr(owner, each))
            names.update(
                f"{name}.{each}"
                for each in members
                if is_enum(owner)
                or (callable(getattr(owner, each)) and not is_enum(getattr(owner, each)))
            )
    return names


@pytest.mark.slow
def test_every_qt_name_loads_in_pyqt6():
    python = ROOT / ".venv-qt6/bin/python"
    if not python.exists():
        pytest.skip("`make test-slow` has not installed PyQt6")
    names = qt_names()
    assert {"QtCore.Qt.CursorShape.WaitCursor", "QtCore.QDateTime.toPyDateTime"} <= names
    for old, new in MOVED.items():
        names = {name.replace(old, new) for name in names}
    gone = "QtCore.Qt.LeftButton"
    asked = " ".join([*names, gone])
    done = subprocess.run(
        [python, "-I", "-c", LOADER], input=asked, capture_output=True, text=True, env={}
    )
    assert done.stdout.split() == [gone], done.stderr
