"""Plots of model results. Each function returns a picture for `Page.figure`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...core.modflow.section import SectionCells
from ...core.tables.units import Unit, labelled
from .plots import BLUE, COLOURS, ORANGE, escape_label, render_svg

HYDROGRAPHS_PER_ROW = 3
_MOST_MARKED_POINTS = 19
# Beyond these numbers, shapes are drawn as pixels, which keeps a report small.
_MOST_VECTOR_POINTS = 2000
_MOST_VECTOR_CELLS = 3000


class Hydrograph(NamedTuple):
    """One bore's plot. Its line and its circles are each a pair of times and values."""

    name: str
    line: tuple[np.ndarray, np.ndarray]
    circles: tuple[np.ndarray, np.ndarray]


def scatter_plot(measured: np.ndarray, simulated: np.ndarray, unit: Unit | None) -> str:
    """Simulated against measured values, beside a histogram of the residuals."""

    def draw(scatter: Any, histogram: Any) -> None:
        ends = min(measured.min(), simulated.min()), max(measured.max(), simulated.max())
        scatter.plot(ends, ends, color="#999999", lw=1)
        as_pixels = len(measured) > _MOST_VECTOR_POINTS
        scatter.scatter(measured, simulated, s=14, color=BLUE, zorder=3, rasterized=as_pixels)
        scatter.set(xlabel=labelled("Measured", unit), ylabel=labelled("Simulated", unit))
        residuals = measured - simulated
        largest = np.abs(residuals).max() or 1
        histogram.hist(residuals, bins=21, range=np.array([-1, 1]) * largest, color=BLUE)
        histogram.set(xlabel=labelled("Residual", unit), ylabel="Measurements")

    return render_svg(draw, 2, (8.5, 3.6))


def hydrograph_row(hydrographs: Sequence[Hydrograph], time_label: str, value_label: str) -> str:
    """Up to `HYDROGRAPHS_PER_ROW` hydrographs side by side. Times may be numbers or dates."""
    from matplotlib import dates

    def draw(*panels: Any) -> None:
        panels[0].set(ylabel=escape_label(value_label))
        for axes in panels[len(hydrographs) :]:
            axes.set_visible(False)
        for axes, hydrograph in zip(panels, hydrographs):
            times, values = hydrograph.line
            axes.plot(times, values, ".-" if len(times) <= _MOST_MARKED_POINTS else "-", color=BLUE)
            axes.plot(*hydrograph.circles, "o", ms=4, color=ORANGE, mfc="none")
            axes.set(title=escape_label(hydrograph.name), xlabel=time_label)
            if np.issubdtype(times.dtype, np.datetime64):
                ticks = dates.AutoDateLocator(minticks=2, maxticks=6)
                axes.xaxis.set(
                    major_locator=ticks, major_formatter=dates.ConciseDateFormatter(ticks)
                )

    return render_svg(draw, HYDROGRAPHS_PER_ROW, (10, 2.5))


def budget_plot(
    times: np.ndarray, by_term: Mapping[str, np.ndarray], time_label: str, unit: Unit | None
) -> str:
    """Bars of each term's last flows and, with several times, lines of its net inflow.

    Each term has its inflows and outflows, shaped (time, 2).
    """

    def draw(bars: Any, lines: Any = None) -> None:
        _draw_last_flows(bars, by_term)
        bars.set(xlabel=labelled("Flow at the last time", unit))
        if lines is not None:
            _draw_net_inflows(lines, times, by_term)
            lines.set(xlabel=time_label, ylabel=labelled("Net inflow", unit))

    panel_count = 2 if len(times) > 1 else 1
    return render_svg(draw, panel_count, (10, max(2.8, 0.25 * len(by_term) + 1)))


def _draw_last_flows(axes: Any, by_term: Mapping[str, np.ndarray]) -> None:
    positions = np.arange(len(by_term))
    inflows, outflows = np.array([flows[-1] for flows in by_term.values()]).reshape(-1, 2).T
    axes.barh(positions, inflows, color=BLUE, label="in")
    axes.barh(positions, -outflows, color=ORANGE, label="out")
    axes.set_yticks(positions)
    axes.set_yticklabels(map(escape_label, by_term))
    axes.invert_yaxis()
    axes.legend(fontsize="small")


def _draw_net_inflows(axes: Any, times: np.ndarray, by_term: Mapping[str, np.ndarray]) -> None:
    for position, (name, flows) in enumerate(by_term.items()):
        inflows, outflows = flows.T
        colour = COLOURS[position % len(COLOURS)]
        line_style = ".-" if position < len(COLOURS) else ".--"  # Dashes mark a reused colour.
        axes.plot(times, inflows - outflows, line_style, color=colour, label=escape_label(name))
    axes.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))


def section_plot(
    cells: SectionCells,
    top: np.ndarray,
    bottom: np.ndarray,
    values: np.ndarray,
    title: str,
    water_table: np.ndarray,
    unit: Unit | None,
) -> str:
    """The cells of a section in the colours of their values, and the water table where it is not NaN."""
    from matplotlib.collections import PolyCollection

    def draw(axes: Any) -> None:
        corners = [
            (cells.starts, bottom),
            (cells.ends, bottom),
            (cells.ends, top),
            (cells.starts, top),
        ]
        boxes = np.transpose(corners, (2, 0, 1))  # shaped (cell, corner, coordinate)
        has_value = ~np.isnan(values)
        as_pixels = len(boxes) > _MOST_VECTOR_CELLS
        style = {"edgecolors": "#00000030", "linewidths": 0.3, "rasterized": as_pixels}
        axes.add_collection(PolyCollection(boxes[~has_value], facecolors="#eeeeee", **style))
        if has_value.any():
            coloured = PolyCollection(boxes[has_value], array=values[has_value], **style)
            axes.add_collection(coloured)
            colour_bar = axes.figure.colorbar(coloured, ax=axes, label=escape_label(title))
            colour_bar.formatter.set_useOffset(False)
        shown = ~np.isnan(water_table)
        axes.hlines(water_table[shown], cells.starts[shown], cells.ends[shown], "#d55e00", lw=1.8)
        axes.autoscale()
        axes.set(
            xlabel=labelled("Distance along the line", unit), ylabel=labelled("Elevation", unit)
        )

    return render_svg(draw, 1, (10, 4))
