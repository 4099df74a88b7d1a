"""Plots of model results."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...core.modflow.section import Slices
from .plots import BLUE, COLOURS, ORANGE, drawn, plain

Series = tuple[np.ndarray, np.ndarray]  # times and values


def scatter_plot(measured: np.ndarray, simulated: np.ndarray) -> str:
    def draw(fit: Any, spread: Any) -> None:
        ends = min(measured.min(), simulated.min()), max(measured.max(), simulated.max())
        fit.plot(ends, ends, color="#999999", lw=1)
        fit.scatter(measured, simulated, 14, color=BLUE, zorder=3, rasterized=len(measured) > 2000)
        fit.set(xlabel="Measured", ylabel="Simulated")
        residuals = measured - simulated
        spread.hist(
            residuals, 21, range=np.array([-1, 1]) * (np.abs(residuals).max() or 1), color=BLUE
        )
        spread.set(xlabel="Residual", ylabel="Measurements")

    return drawn(draw, 2, (8.5, 3.6))


def hydrographs(bores: Sequence[tuple[str, Series, Series]], axis: str) -> str:
    """A row of up to three: each bore's name, a series for a line, and one for circles."""
    from matplotlib import dates

    def draw(*panels: Any) -> None:
        for axes in panels[len(bores) :]:
            axes.set_visible(False)
        for axes, (name, simulated, measured) in zip(panels, bores):
            axes.plot(*simulated, ".-" if len(simulated[0]) < 20 else "-", color=BLUE)
            axes.plot(*measured, "o", ms=4, color=ORANGE, mfc="none")
            axes.set(title=plain(name), xlabel=axis)
            if simulated[0].dtype.kind == "M":
                ticks = dates.AutoDateLocator(minticks=2, maxticks=6)
                axes.xaxis.set(
                    major_locator=ticks, major_formatter=dates.ConciseDateFormatter(ticks)
                )

    return drawn(draw, 3, (10, 2.5))


def budget_plot(times: np.ndarray, flows: Mapping[str, np.ndarray], axis: str) -> str:
    """Each term has a row of inflow and outflow for each time."""

    def draw(bars: Any, *course: Any) -> None:
        positions = np.arange(len(flows))
        last = np.array([each[-1] for each in flows.values()]).reshape(-1, 2)
        bars.barh(positions, last[:, 0], color=BLUE, label="in")
        bars.barh(positions, -last[:, 1], color=ORANGE, label="out")
        bars.set_yticks(positions)
        bars.set_yticklabels(map(plain, flows))
        bars.invert_yaxis()
        bars.set(xlabel="Flow at the last time")
        bars.legend(fontsize="small")
        for axes in course:
            for position, (name, each) in enumerate(flows.items()):
                look = ".-" if position < len(COLOURS) else ".--"
                axes.plot(
                    times,
                    each[:, 0] - each[:, 1],
                    look,
                    color=COLOURS[position % len(COLOURS)],
                    label=plain(name),
                )
            axes.set(xlabel=axis, ylabel="Net inflow")
            axes.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))

    return drawn(draw, 1 + (len(times) > 1), (10, max(2.8, 0.25 * len(flows) + 1)))


def section_plot(
    slices: Slices,
    top: np.ndarray,
    bottom: np.ndarray,
    values: np.ndarray,
    title: str,
    table: np.ndarray,
) -> str:
    """`table` is the water table's height in those slices that hold it, and else NaN."""
    from matplotlib.collections import PolyCollection

    def draw(axes: Any) -> None:
        corners = [
            (slices.starts, bottom),
            (slices.ends, bottom),
            (slices.ends, top),
            (slices.starts, top),
        ]
        boxes = np.transpose(corners, (2, 0, 1))
        known = ~np.isnan(values)
        look = {"edgecolors": "#00000030", "linewidths": 0.3, "rasterized": len(boxes) > 3000}
        axes.add_collection(PolyCollection(boxes[~known], facecolors="#eeeeee", **look))
        if known.any():
            cells = axes.add_collection(PolyCollection(boxes[known], array=values[known], **look))
            axes.figure.colorbar(cells, ax=axes, label=plain(title)).formatter.set_useOffset(False)
        axes.hlines(
            table[~np.isnan(table)],
            slices.starts[~np.isnan(table)],
            slices.ends[~np.isnan(table)],
            "#d55e00",
            lw=1.8,
        )
        axes.autoscale()
        axes.set(xlabel="Distance along the line", ylabel="Elevation")

    return drawn(draw, 1, (10, 4))
