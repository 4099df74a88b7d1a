"""Plots as inline SVG. They use no pyplot, so they work headless and off the main thread."""

from __future__ import annotations

import io
import re
import threading
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ...core.geostats.variograms.variogram import Variogram
from ...core.geostats.variograms.variography import Curve, Experimental, model_curve
from ...core.waterlevels.validation import Validation

BLUE, ORANGE = "#0072b2", "#d55e00"
COLOURS = (BLUE, ORANGE, "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555", "#8c510a")
_MOST_MARKERS = 2000  # Beyond this, markers are drawn as an image, to keep the file small.
_lock = threading.Lock()  # Matplotlib's fonts are not safe to share between threads.


def drawn(
    draw: Callable[..., None], panels: int = 1, size: tuple[float, float] = (6.5, 3.6)
) -> str:
    """Call `draw` with one set of axes for each panel, and return the picture."""
    from matplotlib.figure import Figure

    with _lock:
        figure = Figure(figsize=size, constrained_layout=True)
        axes = figure.subplots(1, panels, squeeze=False)[0]
        for each in axes:
            each.ticklabel_format(useOffset=False)
            each.locator_params(axis="x", nbins=4 if panels > 1 else 7)
        draw(*axes)
        text = io.StringIO()
        figure.savefig(
            text,
            format="svg",
            dpi=130,
            metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")),
        )
    svg = text.getvalue()
    # Matplotlib repeats each label in a comment.
    return re.sub(r"<!--.*?-->", "", svg[svg.index("<svg") :], flags=re.DOTALL)


def variogram_plot(experimental: Experimental, variogram: Variogram) -> str:
    def draw(axes: Any) -> None:
        curve = experimental.overall
        sizes = 12 + 70 * curve.pairs / curve.pairs.max(initial=1)
        axes.scatter(curve.lags, curve.semivariances, sizes, color=BLUE, label="experimental")
        _model(axes, experimental, variogram, None, color=ORANGE, label="model")
        _finish_variogram(axes)

    return drawn(draw)


def directions_plot(experimental: Experimental, variogram: Variogram) -> str:
    def draw(axes: Any, plan: Any) -> None:
        for (bearing, curve), colour in zip(experimental.by_direction.items(), COLOURS):
            axes.plot(
                curve.lags, curve.semivariances, "o", ms=4, color=colour, label=f"{bearing:.0f}°"
            )
            _model(axes, experimental, variogram, bearing, color=colour, lw=1)
        _finish_variogram(axes)
        edge, side = experimental.grid.transform[3], experimental.grid.columns
        image = plan.imshow(
            experimental.surface.reshape(side, side),
            extent=(-edge, edge, -edge, edge),
            vmax=1.5 * experimental.overall.semivariances.max(initial=0),
        )
        plan.set(xlabel="Lag to the east", ylabel="Lag to the north")
        plan.figure.colorbar(image, ax=plan, label="Semivariance", shrink=0.8, extend="max")

    return drawn(draw, 2, (9.5, 3.9))


def curves_plot(curves: Mapping[str, Curve]) -> str:
    def draw(axes: Any) -> None:
        for position, (name, curve) in enumerate(curves.items()):
            label = plain(name) if len(curves) <= len(COLOURS) else None
            colour = COLOURS[position % len(COLOURS)]
            axes.plot(curve.lags, curve.semivariances, "o-", ms=3, lw=1, color=colour, label=label)
        _finish_variogram(axes)

    return drawn(draw)


def validation_plot(validation: Validation) -> str:
    rows = validation.rows
    measured, estimates, scores = (
        a[rows] for a in (validation.measured, validation.estimates, validation.standardised)
    )
    marks = {
        "s": 14,
        "linewidths": 0.3,
        "edgecolors": "#333333",
        "rasterized": len(rows) > _MOST_MARKERS,
    }

    def draw(fit: Any, spread: Any, plan: Any) -> None:
        ends = min(measured.min(), estimates.min()), max(measured.max(), estimates.max())
        fit.plot(ends, ends, color="#999999", lw=1)
        fit.scatter(measured, estimates, color=BLUE, zorder=3, **marks)
        fit.set(xlabel="Measured", ylabel="Estimated")
        known = np.clip(scores[~np.isnan(scores)], -4.99, 4.99)
        spread.hist(known, np.linspace(-5, 5, 21), color=BLUE)
        x = np.linspace(-5, 5, 101)
        spread.plot(x, len(known) / 2 * np.exp(-x * x / 2) / np.sqrt(2 * np.pi), color=ORANGE)
        spread.set(xlabel="Standardised error", ylabel="Points")
        order = np.argsort(np.abs(scores))
        dots = plan.scatter(
            *validation.points.coordinates[rows][order, :2].T,
            c=scores[order],
            cmap="RdBu_r",
            vmin=-3,
            vmax=3,
            **marks,
        )
        plan.set(xticks=[], yticks=[], xlabel="Map, north up")
        plan.set_aspect("equal", "datalim")
        plan.figure.colorbar(dots, ax=plan, label="Standardised error", extend="both")

    return drawn(draw, 3, (10.5, 3.4))


def _model(
    axes: Any, experimental: Experimental, variogram: Variogram, bearing: float | None, **look: Any
) -> None:
    lags = np.linspace(1e-6, 1, 150) * experimental.largest
    axes.plot(lags, model_curve(variogram, lags, bearing), **look)


def _finish_variogram(axes: Any) -> None:
    axes.set(xlabel="Lag", ylabel="Semivariance")
    axes.set_xlim(left=0)
    axes.set_ylim(bottom=0)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(fontsize="small")


def plain(text: str) -> str:
    """Users' text as Matplotlib shows it: not as a formula, and not hidden for a leading _."""
    return f" {text}".replace("$", r"\$")
