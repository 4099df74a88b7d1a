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


def format_number(value: float | None, digits: int = 4) -> str:
    """A number as text, with at least `digits` significant digits. None and NaN give a dash.

    Only very small and very large numbers get an exponent.
    """
    if value is None or math.isnan(value):
        return "–"
    if 1e-4 <= abs(value) < 1e9:
        decimals = max(digits - 1 - math.floor(math.log10(abs(value))), 0)
        return f"{value:,.{decimals}f}"
    return f"{value:.{digits}g}"


class Page:
    """A report that is built from top to bottom, and then saved as the job's OUTPUT_REPORT."""

    def __init__(self, title: str) -> None:
        self._title = title
        self._parts: list[str] = []

    def heading(self, text: str, level: int = 2) -> None:
        self._parts.append(f"<h{level}>{escape(text)}</h{level}>")

    def text(self, text: str) -> None:
        self._parts.append(f"<p>{escape(text)}</p>")

    def facts(self, pairs: Iterable[tuple[str, str]]) -> None:
        """Add a table of labels and their values, with no heading."""
        body = "".join(_table_row("td", pair) for pair in pairs)
        self._parts.append(f'<table class="facts">{body}</table>')

    def table(self, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
        """Add a table, leaving out the columns that are empty in every row."""
        rows = list(rows)
        filled = [column for column in range(len(headings)) if any(row[column] for row in rows)]
        head = _table_row("th", [headings[column] for column in filled])
        body = "".join(_table_row("td", [row[column] for column in filled]) for row in rows)
        self._parts.append(f"<table>{head}{body}</table>")

    def figure(self, svg: str, caption: str) -> None:
        """Add a plot. Its SVG needs no escaping, because `plots` turns all text into outlines."""
        self._parts.append(f"<figure>{svg}<figcaption>{escape(caption)}</figcaption></figure>")

    def save(self, job: Job) -> None:
        """Write the page, with the run's warnings at the top and its notes at the end."""
        metadata = configparser.ConfigParser()
        metadata.read(Path(__file__).parents[2] / "metadata.txt", "utf-8")
        program = f"Aquikrig {metadata['general']['version']}"
        byline = f"{program}, {job.algorithm.displayName()}, {datetime.now():%Y-%m-%d %H:%M}"
        notes = [note for note in job.monitor.notes if "Numba" not in note]
        parts = [
            '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">',
            f"<title>{escape(self._title)}</title><style>{_STYLE}</style></head><body>",
            f'<h1>{escape(self._title)}</h1><p class="small">{escape(byline)}</p>',
            _bullet_section("Warnings", "warnings", job.monitor.warnings),
            *self._parts,
            _bullet_section("Notes from the run", "small", notes),
            "</body></html>",
        ]
        staged_file(job, "OUTPUT_REPORT").write_text("\n".join(parts), "utf-8")


def _table_row(tag: str, cells: Iterable[str]) -> str:
    return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>\n"


def _bullet_section(heading: str, css_class: str, items: Sequence[str]) -> str:
    entries = "".join(f"<li>{escape(item)}</li>" for item in items)
    return f'<h2>{heading}</h2><ul class="{css_class}">{entries}</ul>' if items else ""
