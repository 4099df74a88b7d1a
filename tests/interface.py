"""What scripts and saved models depend on, as a flat table. Run it to add new entries to the record."""

import argparse
import enum
import inspect
import json

from qgis.core import QgsApplication, QgsProcessingParameterDefinition

import aquikrig
from aquikrig import core
from aquikrig.core import cli, pestutils

from support import ROOT

RECORD = ROOT / "tests/data/interface.json"


def interface():
    return dict([*_algorithms(), *_commands(), *_python()])


def required_inputs(entries):
    return {key for key, value in entries.items() if value.endswith("required")}


def _algorithms():
    for algorithm in QgsApplication.processingRegistry().providerById("aquikrig").algorithms():
        yield algorithm.id(), "algorithm"
        for each in algorithm.parameterDefinitions():
            key, default = f"{algorithm.id()} {each.name()}", each.defaultValue()
            optional = each.flags() & QgsProcessingParameterDefinition.Flag.FlagOptional
            if isinstance(default, (int, float, str)):
                yield (
                    key,
                    f"{each.type()} = {default if isinstance(default, str) else float(default)}",
                )
            else:
                yield key, f"{each.type()}, {'optional' if optional else 'required'}"
            for position, option in enumerate(each.options() if each.type() == "enum" else ()):
                yield f"{key} {position}", option
        for each in algorithm.outputDefinitions():
            yield f"{algorithm.id()} gives {each.name()}", each.type()


def _commands():
    (commands,) = (
        each for each in cli.parser()._actions if isinstance(each, argparse._SubParsersAction)
    )
    for name, parser in commands.choices.items():
        yield f"aquikrig {name}", "command"
        for each in parser._actions:
            for flag in each.option_strings or [each.dest]:
                need = "required" if each.required else f"default {each.default}"
                yield (
                    f"aquikrig {name} {flag}",
                    f"takes {1 if each.nargs is None else each.nargs}, {need}",
                )
                for choice in each.choices or ():
                    yield f"aquikrig {name} {flag} {choice}", "choice"


def _python():
    public = {f"core.{name}": getattr(core, name) for name in core.__all__}
    public |= {
        f"pestutils.{name}": getattr(pestutils, name)
        for name in ("PestUtilsLib", "PestUtilsLibError")
    }
    public |= {
        f"pestutils.enum.{name}": item
        for name, item in inspect.getmembers(pestutils.enum, inspect.isclass)
        if not name.startswith("_") and item.__members__
    }
    for name, item in public.items():
        if inspect.isfunction(item):
            yield from _arguments(name, item)
        elif issubclass(item, enum.Enum):
            yield from ((f"{name}.{each.name}", str(each.value)) for each in item)
        elif issubclass(item, Exception):
            yield name, item.__base__.__name__
        else:
            yield from _arguments(name, item)
            for method, function in inspect.getmembers(item, inspect.isfunction):
                if not method.startswith("_"):
                    yield from _arguments(f"{name}.{method}", function)


def _arguments(name, function):
    yield name, "class" if inspect.isclass(function) else "function"
    for position, each in enumerate(inspect.signature(function).parameters.values()):
        if not each.name.startswith("_") and each.name != "self":
            place = "by keyword" if each.kind == each.KEYWORD_ONLY else f"at {position}"
            if each.default is each.empty:
                yield f"{name} {each.name}", f"{place}, required"
            else:
                default = each.default.name if isinstance(each.default, enum.Enum) else each.default
                yield f"{name} {each.name}", f"{place}, default {default}"


if __name__ == "__main__":
    application = QgsApplication([], False)
    application.initQgis()
    plugin = aquikrig.classFactory(None)
    plugin.initProcessing()
    recorded = json.loads(RECORD.read_text("utf-8")) if RECORD.exists() else {}
    RECORD.write_text(
        json.dumps({**interface(), **recorded}, indent=0, sort_keys=True) + "\n", "utf-8"
    )
