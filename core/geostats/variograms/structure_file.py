"""PEST's structure file, which holds nested variograms."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ...errors import InputError, listing
from ...runtime.files import PathLike
from ...settings import Setting
from ...tables.text import Line, read_lines
from .anisotropy import Anisotropy, ellipsoid
from .variogram import Component, Model, Variogram

# PEST's VARTYPE, and the practical range as a multiple of its length A.
PEST_MODELS = {
    1: (Model.SPHERICAL, 1.0),
    2: (Model.EXPONENTIAL, 3.0),
    3: (Model.GAUSSIAN, 3.0**0.5),
    4: (Model.POWER, 1.0),
}
_KEYWORDS_2D = ("BEARING", "A", "ANISOTROPY")
_KEYWORDS_3D = ("ANG1", "ANG2", "ANG3", "A_HMAX", "A_HMIN", "A_VERT")
# MAXPOWERVAR is accepted and ignored, as is MAXPOWERVER, its misspelling in the manual's example.
_KEYWORDS = {
    "STRUCTURE": ("NUGGET", "TRANSFORM", "MEAN", "NUMVARIOGRAM", "MAXPOWERVAR", "MAXPOWERVER"),
    "VARIOGRAM": ("VARTYPE", *_KEYWORDS_2D, *_KEYWORDS_3D),
}


@dataclass(frozen=True)
class VariogramStructure:
    """A STRUCTURE block: a named variogram, with the transform and mean that go with it.

    With `log`, the variogram is that of log10 of the values, but `mean` is still in their units.
    """

    name: str
    variogram: Variogram
    log: bool
    mean: float | None
    dimensions: int


def pest_component(
    vartype: int, length: Setting, anisotropy: Anisotropy, sill: float = 1.0
) -> Component:
    """A component from PEST's VARTYPE and length A, which for the power model is the exponent."""
    model, range_per_length = PEST_MODELS[vartype]
    if model == Model.POWER:
        return Component(model, sill=sill, anisotropy=anisotropy, exponent=length)
    return Component(model, length * range_per_length, sill, anisotropy)


def read_structure_file(path: PathLike) -> dict[str, VariogramStructure]:
    """The file's structures, by their names in lower case."""
    blocks: dict[str, dict[str, _KeywordBlock]] = {"STRUCTURE": {}, "VARIOGRAM": {}}
    for block in _read_blocks(path):
        if block.name.lower() in blocks[block.kind]:
            raise block.heading.error(f"the name '{block.name}' is used twice. Rename one.")
        blocks[block.kind][block.name.lower()] = block
    if not blocks["STRUCTURE"]:
        raise InputError(f"'{Path(path).name}' has no STRUCTURE block. Give a PEST structure file.")
    return {
        key: _parse_structure(block, blocks["VARIOGRAM"])
        for key, block in blocks["STRUCTURE"].items()
    }


def write_structure_file(path: PathLike, name: str, variogram: Variogram, log: bool) -> None:
    """Write one 2-D structure, in the strict layout that pyemu needs."""
    components = {f"var{number}": part for number, part in enumerate(variogram.components, 1)}
    lines = [
        f"STRUCTURE {name}",
        f"  NUGGET {variogram.nugget:.12g}",
        f"  TRANSFORM {'log' if log else 'none'}",
        f"  NUMVARIOGRAM {len(components)}",
        *(f"  VARIOGRAM {label} {part.sill:.12g}" for label, part in components.items()),
        "END STRUCTURE",
    ]
    vartypes = {model: (vartype, ratio) for vartype, (model, ratio) in PEST_MODELS.items()}
    for label, component in components.items():
        vartype, range_per_length = vartypes[component.model]
        if component.model == Model.POWER:
            length = component.exponent
        else:
            length = (component.range or 0) / range_per_length
        lines += [
            f"VARIOGRAM {label}",
            f"  VARTYPE {vartype}",
            f"  BEARING {component.anisotropy.bearing:.12g}",
            f"  A {length:.12g}",
            f"  ANISOTROPY {component.anisotropy.ratio:.12g}",
            "END VARIOGRAM",
        ]
    Path(path).write_text("\n".join(lines) + "\n", "ascii")


@dataclass
class _KeywordBlock:
    """The lines of one STRUCTURE or VARIOGRAM block, not yet interpreted."""

    kind: str
    name: str
    heading: Line
    settings: dict[str, Line] = field(default_factory=dict)
    variogram_lines: list[Line] = field(default_factory=list)

    def line(self, keyword: str) -> Line:
        if keyword not in self.settings:
            raise self.heading.error(f"{self.kind} {self.name} has no {keyword}. Add it.")
        return self.settings[keyword]

    def number(self, keyword: str) -> float:
        line = self.line(keyword)
        line.expect_no_number_at(2)
        return line.number(1, f"a number after {keyword}")


def _read_blocks(path: PathLike) -> Iterator[_KeywordBlock]:
    block = None
    for line in read_lines(path):
        keyword = line.words[0].upper()
        if block is None:
            if keyword not in _KEYWORDS or len(line.words) < 2:
                raise line.error(
                    f"expected STRUCTURE or VARIOGRAM and a name, but found '{line.words[0][:40]}'."
                    " Start comments with #."
                )
            block = _KeywordBlock(keyword, line.words[1], line)
        elif keyword == "END":
            yield block
            block = None
        elif keyword == "VARIOGRAM" and block.kind == "STRUCTURE":
            block.variogram_lines.append(line)
        elif keyword not in _KEYWORDS[block.kind]:
            raise line.error(
                f"'{line.words[0][:40]}' does not belong in a {block.kind} block. "
                f"Correct its spelling, or end the block with END {block.kind}."
            )
        elif keyword in block.settings:
            raise line.error(f"{keyword} is given twice. Remove one.")
        else:
            block.settings[keyword] = line
    if block is not None:
        raise block.heading.error(f"this block has no END {block.kind}. The file may be cut off.")


def _parse_structure(
    block: _KeywordBlock, variograms: dict[str, _KeywordBlock]
) -> VariogramStructure:
    transform = "".join(block.line("TRANSFORM").words[1:2]).lower()
    if transform not in ("none", "log"):
        raise block.line("TRANSFORM").error("TRANSFORM must be 'none' or 'log'.")
    if block.number("NUMVARIOGRAM") != len(block.variogram_lines):
        raise block.line("NUMVARIOGRAM").error(
            f"the structure lists {len(block.variogram_lines)} variograms. Make NUMVARIOGRAM agree."
        )
    components = []
    dimensions = set()
    for line in block.variogram_lines:
        sill = line.number(2, "a variogram's name and then its contribution")
        line.expect_no_number_at(3)
        name = line.words[1]
        if name.lower() not in variograms:
            known = listing(definition.name for definition in variograms.values()) or "none"
            raise line.error(f"there is no VARIOGRAM '{name}'. The file has: {known}.")
        definition = variograms[name.lower()]
        components.append(_parse_component(definition, sill))
        dimensions.add(3 if "A_VERT" in definition.settings else 2)
    if len(dimensions) > 1:
        raise block.heading.error("this structure mixes 2-D and 3-D variograms. Use one kind.")
    nugget = block.number("NUGGET") if "NUGGET" in block.settings else 0.0
    mean = block.number("MEAN") if "MEAN" in block.settings else None
    if mean is not None and transform == "log":
        if abs(mean) > 300:
            raise block.line("MEAN").error("with TRANSFORM log, give the MEAN of log10.")
        mean = 10**mean
    try:
        variogram = Variogram(tuple(components), nugget)
    except InputError as error:
        raise block.heading.error(str(error)) from None
    return VariogramStructure(block.name, variogram, transform == "log", mean, dimensions.pop())


def _parse_component(block: _KeywordBlock, sill: float) -> Component:
    vartype = block.number("VARTYPE")
    if vartype not in PEST_MODELS:
        raise block.line("VARTYPE").error(
            "VARTYPE must be 1 (spherical), 2 (exponential), 3 (Gaussian) or 4 (power)."
        )
    is_3d = any(keyword in block.settings for keyword in _KEYWORDS_3D)
    if is_3d and any(keyword in block.settings for keyword in _KEYWORDS_2D):
        raise block.heading.error(
            f"give either {', '.join(_KEYWORDS_2D)} or {', '.join(_KEYWORDS_3D)}, not both."
        )
    numbers = [block.number(keyword) for keyword in (_KEYWORDS_3D if is_3d else _KEYWORDS_2D)]
    try:
        if is_3d:
            bearing, dip, rake, length, across, vertical = numbers
            anisotropy = ellipsoid((length, across, vertical), bearing, dip, rake)
        else:
            bearing, length, ratio = numbers
            anisotropy = Anisotropy(ratio, bearing)
        return pest_component(int(vartype), length, anisotropy, sill)
    except InputError as error:
        raise block.heading.error(str(error)) from None
