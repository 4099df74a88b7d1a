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
_PLANE = ("BEARING", "A", "ANISOTROPY")
_SPACE = ("ANG1", "ANG2", "ANG3", "A_HMAX", "A_HMIN", "A_VERT")
# The manual's own example has the misspelling MAXPOWERVER. We need neither.
_KEYWORDS = {
    "STRUCTURE": ("NUGGET", "TRANSFORM", "MEAN", "NUMVARIOGRAM", "MAXPOWERVAR", "MAXPOWERVER"),
    "VARIOGRAM": ("VARTYPE", *_PLANE, *_SPACE),
}


@dataclass(frozen=True)
class Structure:
    """A named variogram. `mean` is in the units of the values, even with `log`."""

    name: str
    variogram: Variogram
    log: bool
    mean: float | None
    dimensions: int


def pest_component(
    vartype: int, length: Setting, anisotropy: Anisotropy, sill: float = 1.0
) -> Component:
    """A component from PEST's terms, where the power model's length is its exponent."""
    model, scale = PEST_MODELS[vartype]
    if model == Model.POWER:
        return Component(model, sill=sill, anisotropy=anisotropy, exponent=length)
    return Component(model, length * scale, sill, anisotropy)


def read_structure_file(path: PathLike) -> dict[str, Structure]:
    """The structures, by their names in lower case."""
    blocks: dict[str, dict[str, _Block]] = {"STRUCTURE": {}, "VARIOGRAM": {}}
    for block in _blocks(path):
        if blocks[block.kind].setdefault(block.name.lower(), block) is not block:
            raise block.start.error(f"the name '{block.name}' is used twice. Rename one.")
    if not blocks["STRUCTURE"]:
        raise InputError(f"'{Path(path).name}' has no STRUCTURE block. Give a PEST structure file.")
    return {
        key: _structure(block, blocks["VARIOGRAM"]) for key, block in blocks["STRUCTURE"].items()
    }


def write_structure_file(path: PathLike, name: str, variogram: Variogram, log: bool) -> None:
    """One 2-D structure. The layout is the strict one that pyemu needs."""
    parts = {f"var{number}": part for number, part in enumerate(variogram.components, 1)}
    lines = [f"STRUCTURE {name}", f"  NUGGET {variogram.nugget:.12g}"]
    lines += [f"  TRANSFORM {'log' if log else 'none'}", f"  NUMVARIOGRAM {len(parts)}"]
    lines += [f"  VARIOGRAM {key} {part.sill:.12g}" for key, part in parts.items()]
    lines += ["END STRUCTURE"]
    types = {model: (vartype, scale) for vartype, (model, scale) in PEST_MODELS.items()}
    for key, part in parts.items():
        vartype, scale = types[part.model]
        length = part.exponent if part.model == Model.POWER else (part.range or 0) / scale
        lines += [
            f"VARIOGRAM {key}",
            f"  VARTYPE {vartype}",
            f"  BEARING {part.anisotropy.bearing:.12g}",
        ]
        lines += [
            f"  A {length:.12g}",
            f"  ANISOTROPY {part.anisotropy.ratio:.12g}",
            "END VARIOGRAM",
        ]
    Path(path).write_text("\n".join(lines) + "\n", "ascii")


@dataclass
class _Block:
    kind: str
    name: str
    start: Line
    settings: dict[str, Line] = field(default_factory=dict)
    references: list[Line] = field(default_factory=list)

    def line(self, keyword: str) -> Line:
        if keyword not in self.settings:
            raise self.start.error(f"{self.kind} {self.name} has no {keyword}. Add it.")
        return self.settings[keyword]

    def number(self, keyword: str) -> float:
        line = self.line(keyword)
        line.expect_no_number_at(2)
        return line.number(1, f"a number after {keyword}")


def _blocks(path: PathLike) -> Iterator[_Block]:
    block = None
    for line in read_lines(path):
        keyword = line.words[0].upper()
        if block is None:
            if keyword not in _KEYWORDS or len(line.words) < 2:
                raise line.error(
                    f"expected STRUCTURE or VARIOGRAM and a name, but found '{line.words[0][:40]}'."
                    " Start comments with #."
                )
            block = _Block(keyword, line.words[1], line)
        elif keyword == "END":
            yield block
            block = None
        elif keyword == "VARIOGRAM" and block.kind == "STRUCTURE":
            block.references.append(line)
        elif keyword not in _KEYWORDS[block.kind]:
            raise line.error(
                f"'{line.words[0][:40]}' does not belong in a {block.kind} block. "
                f"Correct its spelling, or end the block with END {block.kind}."
            )
        elif block.settings.setdefault(keyword, line) is not line:
            raise line.error(f"{keyword} is given twice. Remove one.")
    if block is not None:
        raise block.start.error(f"this block has no END {block.kind}. The file may be cut off.")


def _structure(block: _Block, variograms: dict[str, _Block]) -> Structure:
    transform = "".join(block.line("TRANSFORM").words[1:2]).lower()
    if transform not in ("none", "log"):
        raise block.line("TRANSFORM").error("TRANSFORM must be 'none' or 'log'.")
    if block.number("NUMVARIOGRAM") != len(block.references):
        raise block.line("NUMVARIOGRAM").error(
            f"the structure lists {len(block.references)} variograms. Make NUMVARIOGRAM agree."
        )
    components, dimensions = [], set()
    for line in block.references:
        sill = line.number(2, "a variogram's name and then its contribution")
        line.expect_no_number_at(3)
        if line.words[1].lower() not in variograms:
            known = listing(each.name for each in variograms.values()) or "none"
            raise line.error(f"there is no VARIOGRAM '{line.words[1]}'. The file has: {known}.")
        definition = variograms[line.words[1].lower()]
        components.append(_component(definition, sill))
        dimensions.add(3 if "A_VERT" in definition.settings else 2)
    if len(dimensions) > 1:
        raise block.start.error("this structure mixes 2-D and 3-D variograms. Use one kind.")
    nugget = block.number("NUGGET") if "NUGGET" in block.settings else 0.0
    mean = block.number("MEAN") if "MEAN" in block.settings else None
    if mean is not None and transform == "log":
        if abs(mean) > 300:
            raise block.line("MEAN").error("with TRANSFORM log, give the MEAN of log10.")
        mean = 10**mean
    try:
        variogram = Variogram(tuple(components), nugget)
    except InputError as error:
        raise block.start.error(str(error)) from None
    return Structure(block.name, variogram, transform == "log", mean, dimensions.pop())


def _component(block: _Block, sill: float) -> Component:
    vartype = block.number("VARTYPE")
    if vartype not in PEST_MODELS:
        raise block.line("VARTYPE").error(
            "VARTYPE must be 1 (spherical), 2 (exponential), 3 (Gaussian) or 4 (power)."
        )
    spatial = any(keyword in block.settings for keyword in _SPACE)
    if spatial and any(keyword in block.settings for keyword in _PLANE):
        raise block.start.error(
            f"give either {', '.join(_PLANE)} or {', '.join(_SPACE)}, not both."
        )
    numbers = [block.number(keyword) for keyword in (_SPACE if spatial else _PLANE)]
    try:
        if spatial:
            bearing, dip, rake, length, across, vertical = numbers
            anisotropy = ellipsoid((length, across, vertical), bearing, dip, rake)
        else:
            bearing, length, ratio = numbers
            anisotropy = Anisotropy(ratio, bearing)
        return pest_component(int(vartype), length, anisotropy, sill)
    except InputError as error:
        raise block.start.error(str(error)) from None
