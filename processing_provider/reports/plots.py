"""Plots as inline SVG. They use no pyplot, so they work headless and off the main thread."""

from __future__ import annotations

import io
import re
import threading
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ...core.geostats.variograms.description import VariogramUnits
from ...core.geostats.variograms.variogram import Variogram
from ...core.geostats.variograms.variography import (
    ExperimentalVariogram,
    VariogramCurve,
    model_curve,
)
from ...core.tables.units import Unit, labelled
from ...core.waterlevels.validation import Validation

BLUE, ORANGE = "#0072b2", "#d55e00"
COLOURS = (BLUE, ORANGE, "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555", "#8c510a")
_COMPASS_POINTS = ("north", "east", "south", "west")
_MOST_MARKERS = 2000  # Beyond this, markers are drawn as an image, to keep the file small.
_lock = threading.Lock()  # Matplotlib's fonts are not safe to share between threads.


def render_svg(
    draw: Callable[..., None], panels: int = 1, size: tuple[float, float] = (6.5, 3.6)
) -> str:
    """Call `draw` with one set of axes for each panel, and return the picture as SVG text."""
    from matplotlib.figure import Figure

    with _lock:
        figure = Figure(figsize=size, constrained_layout=True)
        axes = figure.subplots(1, panels, squeeze=False)[0]
        for panel in axes:
            panel.ticklabel_format(useOffset=False)
            panel.locator_params(axis="x", nbins=4 if panels > 1 else 7)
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


def variogram_plot(
    experimental: ExperimentalVariogram, variogram: Variogram, units: VariogramUnits
) -> str:
    """The experimental variogram and the model. Larger dots have more pairs."""

    def draw(axes: Any) -> None:
        curve = experimental.overall
        sizes = 12 + 70 * curve.pairs / curve.pairs.max(initial=1)
        axes.scatter(curve.lags, curve.semivariances, sizes, color=BLUE, label="experimental")
        _plot_model(axes, experimental, variogram, None, color=ORANGE, label="model")
        _label_variogram_axes(axes, units)

    return render_svg(draw)


def directions_plot(
    experimental: ExperimentalVariogram, variogram: Variogram, units: VariogramUnits
) -> str:
    """The variogram along each bearing, beside the variogram map."""

    def draw(axes: Any, map_axes: Any) -> None:
        for (bearing, curve), colour in zip(experimental.by_direction.items(), COLOURS):
            axes.plot(
                curve.lags,
                curve.semivariances,
                "o",
                ms=4,
                color=colour,
                label=f"{units.bearing(bearing):.0f}°",
            )
            _plot_model(axes, experimental, variogram, bearing, color=colour, lw=1)
        _label_variogram_axes(axes, units)
        _, _, _, top, _, _ = experimental.grid.transform  # The map is a square about (0, 0).
        side = experimental.grid.columns
        image = map_axes.imshow(
            experimental.variogram_map.reshape(side, side),
            extent=(-top, top, -top, top),
            vmax=1.5 * experimental.overall.semivariances.max(initial=0),
        )
        x_label, y_label = (
            labelled(f"Lag to the {_COMPASS_POINTS[int(bearing) // 90]}", units.lag)
            for bearing in units.axes
        )
        map_axes.set(xlabel=x_label, ylabel=y_label)
        map_axes.figure.colorbar(
            image,
            ax=map_axes,
            label=labelled("Semivariance", units.semivariance),
            shrink=0.8,
            extend="max",
        )

    return render_svg(draw, 2, (9.5, 3.9))


def curves_plot(curves: Mapping[str, VariogramCurve], units: VariogramUnits) -> str:
    """Several experimental variograms, with a legend if each can have its own colour."""

    def draw(axes: Any) -> None:
        for position, (name, curve) in enumerate(curves.items()):
            label = escape_label(name) if len(curves) <= len(COLOURS) else None
            colour = COLOURS[position % len(COLOURS)]
            axes.plot(curve.lags, curve.semivariances, "o-", ms=3, lw=1, color=colour, label=label)
        _label_variogram_axes(axes, units)

    return render_svg(draw)


def validation_plot(validation: Validation, unit: Unit | None) -> str:
    """Estimates against measurements, and the histogram and map of the standardised errors."""
    rows = validation.checked_rows
    measured = validation.measured[rows]
    estimates = validation.estimates[rows]
    z_scores = validation.standardised_errors[rows]
    marker_style = {
        "s": 14,
        "linewidths": 0.3,
        "edgecolors": "#333333",
        "rasterized": len(rows) > _MOST_MARKERS,
    }

    def draw(fit_axes: Any, histogram_axes: Any, map_axes: Any) -> None:
        limits = min(measured.min(), estimates.min()), max(measured.max(), estimates.max())
        fit_axes.plot(limits, limits, color="#999999", lw=1)
        fit_axes.scatter(measured, estimates, color=BLUE, zorder=3, **marker_style)
        fit_axes.set(xlabel=labelled("Measured", unit), ylabel=labelled("Estimated", unit))
        clipped_scores = np.clip(z_scores[~np.isnan(z_scores)], -4.99, 4.99)
        histogram_axes.hist(clipped_scores, np.linspace(-5, 5, 21), color=BLUE)
        x = np.linspace(-5, 5, 101)
        # The counts of a standard normal distribution, in bins that are 1/2 wide.
        expected_counts = len(clipped_scores) / 2 * np.exp(-x * x / 2) / np.sqrt(2 * np.pi)
        histogram_axes.plot(x, expected_counts, color=ORANGE)
        histogram_axes.set(xlabel="Standardised error", ylabel="Points")
        order = np.argsort(np.abs(z_scores))  # The worst are drawn last, on top.
        dots = map_axes.scatter(
            *validation.points.coordinates[rows][order, :2].T,
            c=z_scores[order],
            cmap="RdBu_r",
            vmin=-3,
            vmax=3,
            **marker_style,
        )
        map_axes.set(xticks=[], yticks=[], xlabel="Map, north up")
        map_axes.set_aspect("equal", "datalim")
        map_axes.figure.colorbar(dots, ax=map_axes, label="Standardised error", extend="both")

    return render_svg(draw, 3, (10.5, 3.4))


def _plot_model(
    axes: Any,
    experimental: ExperimentalVariogram,
    variogram: Variogram,
    bearing: float | None,
    **style: Any,
) -> None:
    lags = np.linspace(1e-6, 1, 150) * experimental.largest_lag
    axes.plot(lags, model_curve(variogram, lags, bearing), **style)


def _label_variogram_axes(axes: Any, units: VariogramUnits) -> None:
    axes.set(xlabel=labelled("Lag", units.lag), ylabel=labelled("Semivariance", units.semivariance))
    axes.set_xlim(left=0)
    axes.set_ylim(bottom=0)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(fontsize="small")


def escape_label(text: str) -> str:
    """Text as a label that Matplotlib neither reads as a formula nor hides for a leading _."""
    return f" {text}".replace("$", r"\$")
