"""An HTML page. Everything that is added to it is escaped, so users' text stays text."""

from __future__ import annotations

import configparser
import math
from collections.abc import Iterable, Sequence
from datetime import datetime
from html import escape
from pathlib import Path

from ..adapters.staging.destinations import staged_file
from ..job import Job

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2430; max-width: 60em; margin: 2em auto }
h1 { font-size: 1.7em; margin-bottom: 0 }
h2 { font-size: 1.25em; margin-top: 1.8em; border-bottom: 1px solid #ccd }
h3 { font-size: 1em; margin: 1.4em 0 0.3em }
table { border-collapse: collapse; margin: 0.7em 0; font-variant-numeric: tabular-nums }
th, td { padding: 0.2em 0.8em; border-bottom: 1px solid #e2e5ea; text-align: right; vertical-align: top }
th { background: #f1f3f6 } th:first-child, td:first-child, .facts td { text-align: left }
.facts td:first-child { color: #566; white-space: nowrap }
.warnings { background: #fff4e0; border-left: 4px solid #d55e00; padding: 0.6em 1em 0.6em 2em }
figure { margin: 1em 0; break-inside: avoid } svg { max-width: 100%; height: auto }
figcaption, .small { color: #566; font-size: 0.9em }
"""


def number(value: float | None, digits: int = 4) -> str:
    """Significant digits, but never an exponent for an everyday size."""
    if value is None or math.isnan(value):
        return "–"
    if 1e-4 <= abs(value) < 1e9:
        return f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"
    return f"{value:.{digits}g}"


class Page:
    def __init__(self, title: str) -> None:
        self._title = title
        self._parts: list[str] = []

    def heading(self, text: str, level: int = 2) -> None:
        self._parts.append(f"<h{level}>{escape(text)}</h{level}>")

    def text(self, text: str) -> None:
        self._parts.append(f"<p>{escape(text)}</p>")

    def facts(self, pairs: Iterable[tuple[str, str]]) -> None:
        self._parts.append(
            f'<table class="facts">{"".join(_row("td", pair) for pair in pairs)}</table>'
        )

    def table(self, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
        """Columns that are empty in every row are left out."""
        cells = list(rows)
        kept = [column for column in range(len(headings)) if any(row[column] for row in cells)]
        head, *body = ([row[column] for column in kept] for row in (headings, *cells))
        self._parts.append(
            f"<table>{_row('th', head)}{''.join(_row('td', row) for row in body)}</table>"
        )

    def figure(self, svg: str, caption: str) -> None:
        """`svg` comes from `plots`, which turns all text into outlines."""
        self._parts.append(f"<figure>{svg}<figcaption>{escape(caption)}</figcaption></figure>")

    def save(self, job: Job) -> None:
        """The run's warnings go first, where they cannot be missed, and its notes last."""
        metadata = configparser.ConfigParser()
        metadata.read(Path(__file__).parents[2] / "metadata.txt", "utf-8")
        program = f"Aquikrig {metadata['general']['version']}"
        origin = f"{program}, {job.algorithm.displayName()}, {datetime.now():%Y-%m-%d %H:%M}"
        notes = [note for note in job.monitor.notes if "Numba" not in note]
        parts = [
            '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">',
            f"<title>{escape(self._title)}</title><style>{_STYLE}</style></head><body>",
            f'<h1>{escape(self._title)}</h1><p class="small">{escape(origin)}</p>',
            _list("Warnings", "warnings", job.monitor.warnings),
            *self._parts,
            _list("Notes from the run", "small", notes),
            "</body></html>",
        ]
        staged_file(job, "OUTPUT_REPORT").write_text("\n".join(parts), "utf-8")


def _row(tag: str, cells: Iterable[str]) -> str:
    return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>\n"


def _list(heading: str, kind: str, items: Sequence[str]) -> str:
    entries = "".join(f"<li>{escape(item)}</li>" for item in items)
    return f'<h2>{heading}</h2><ul class="{kind}">{entries}</ul>' if items else ""
