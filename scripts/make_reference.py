"""Writes the algorithm reference from the help texts: make_reference.py FOLDER."""

import itertools
import re
import sys
from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingModelAlgorithm, QgsProcessingParameterDefinition

import aquikrig

NOTICE = "<!-- `make reference` writes this from the help texts. -->"
KINDS = {
    "source": "layer",
    "multilayer": "rasters",
    "string": "text",
    "enum": "choice",
    "boolean": "switch",
    "matrix": "table",
}


def markdown(text):
    text = re.sub(r"</?b>", "**", re.sub(r"</?i>", "*", text))
    return text.replace("|", "\\|")


def row(parameter):
    kind, default = KINDS.get(parameter.type(), parameter.type()), parameter.defaultValue()
    optional = parameter.flags() & QgsProcessingParameterDefinition.Flag.FlagOptional
    help_text = parameter.help()
    if kind == "choice":
        help_text += (
            " " + "; ".join(f"{n} {option}" for n, option in enumerate(parameter.options())) + "."
        )
    if isinstance(default, (int, float, str)):
        default = str(default).lower() if kind == "switch" else str(default).removesuffix(".0")
    else:
        default = "" if optional else "required"
    cells = f"`{parameter.name()}`", parameter.description(), kind, default, markdown(help_text)
    return f"| {' | '.join(cells)} |"


def section(algorithm):
    model = isinstance(algorithm, QgsProcessingModelAlgorithm)
    paragraphs = (
        [algorithm.helpContent()["ALG_DESC"]] if model else algorithm.shortHelpString().split("\n")
    )
    lines = [f"# {algorithm.displayName()}", "", NOTICE, "", f"`{algorithm.id()}`", ""]
    lines += [line for paragraph in paragraphs for line in (markdown(paragraph), "")]
    inputs = [each for each in algorithm.parameterDefinitions() if not each.isDestination()]
    rare = [
        each for each in inputs if each.flags() & QgsProcessingParameterDefinition.Flag.FlagAdvanced
    ]
    for title, own in (
        ("Parameters", [each for each in inputs if each not in rare]),
        ("Advanced", rare),
    ):
        if own:
            head = [
                f"## {title}",
                "",
                "| Name | Label | Type | Default | Meaning |",
                "| --- " * 5 + "|",
            ]
            lines += [*head, *map(row, own), ""]
    lines += ["## Outputs", "", "| Name | Label | Meaning |", "| --- " * 3 + "|"]
    for output in algorithm.outputDefinitions():
        parameter = algorithm.parameterDefinition(output.name())
        meaning = (
            markdown(parameter.help()) if parameter and parameter.isDestination() else "A number."
        )
        lines.append(f"| `{output.name()}` | {output.description()} | {meaning} |")
    return "\n".join(lines) + "\n"


def pages():
    algorithms = QgsApplication.processingRegistry().providerById("aquikrig").algorithms()
    found, index = {}, ["# Algorithms", "", NOTICE]
    for group, own in itertools.groupby(
        sorted(algorithms, key=lambda each: each.group()), lambda each: each.group()
    ):
        index += ["", f"## {group}", "", "| Id | Job |", "| --- | --- |"]
        for each in own:
            found[f"{each.name()}.md"] = section(each)
            index.append(
                f"| [`{each.name()}`]({each.name()}.md) | {markdown(each.shortDescription())} |"
            )
    return {**found, "README.md": "\n".join(index) + "\n"}


if __name__ == "__main__":
    application = QgsApplication([], False)
    application.initQgis()
    plugin = aquikrig.classFactory(None)
    plugin.initProcessing()
    folder = Path(sys.argv[1])
    folder.mkdir(exist_ok=True)
    for name, text in pages().items():
        (folder / name).write_text(text, "utf-8")
