"""The parameters of a flow model. `flow_inputs` reads them."""

from __future__ import annotations

from ....core.calibration.flow_model import CELLS_ACROSS
from ...form import ANY_TABLE, POLYGON_LAYER, Form
from ..times.clock import declare_time_unit
from ..times.events import declare_date_order

# Each layer of stresses, with the prefix of its other parameters and its field of values.
STRESS_LAYERS = {
    "FIXED_HEADS": ("FIXED_HEAD", "FIXED_HEAD_FIELD"),
    "INFLOWS": ("INFLOW", "INFLOW_FIELD"),
    "WELLS": ("WELL", "RATE_FIELD"),
}


def declare_heads(form: Form) -> None:
    form.layer(
        "HEAD_POINTS",
        "Measured heads",
        "Points, or a table with x and y.",
        ANY_TABLE,
        required=True,
    )
    form.field(
        "HEAD_FIELD", "Head field", "Rows with no head are skipped.", "HEAD_POINTS", required=True
    )
    tip = "Multiplies a head's squared residual. With 0, the head is only compared."
    form.field("WEIGHT_FIELD", "Weight field", tip, "HEAD_POINTS", advanced=True)
    tip = "Dates or times, for a transient run."
    form.field("HEAD_EVENT_FIELD", "Event field of the heads", tip, "HEAD_POINTS", advanced=True)


def declare_flow_model(form: Form) -> None:
    form.layer(
        "FIXED_HEADS",
        "Fixed heads",
        "Points or lines. Each holds the cells that it lies in.",
        ANY_TABLE,
        required=True,
    )
    form.field(
        "FIXED_HEAD_FIELD",
        "Fixed head field",
        "Heads that share a cell are averaged.",
        "FIXED_HEADS",
        required=True,
    )
    form.layer("INFLOWS", "Inflows", "Points or lines.", ANY_TABLE)
    tip = "Volume per time, positive into the aquifer. A line's is its total, spread along it."
    form.field("INFLOW_FIELD", "Inflow field", tip, "INFLOWS")
    form.layer("WELLS", "Pumping wells", "Points, or a table with x and y.", ANY_TABLE)
    form.field(
        "RATE_FIELD",
        "Pumping rate field",
        "Volume per time. Extraction is positive, and injection negative.",
        "WELLS",
    )
    form.number(
        "WELL_RADIUS",
        "Well radius",
        "For heads that are measured in a pumping well.",
        0.1,
        advanced=True,
    )
    form.number("RECHARGE", "Recharge", "Length per time.")
    form.raster("RECHARGE_RASTER", "Recharge from a raster", "Replaces 'Recharge'.", advanced=True)
    form.layer(
        "AQUIFER",
        "Aquifer",
        "Only cells whose centres lie in these polygons are active.",
        POLYGON_LAYER,
    )
    form.extent(
        "EXTENT",
        "Raster extent",
        "Its edges are closed. By default that of the aquifer, or of all the inputs.",
    )
    form.number(
        "CELL_SIZE", "Raster cell size", f"By default {CELLS_ACROSS} or more fit across the extent."
    )
    form.number("STORAGE", "Storage coefficient", "Makes the run transient.", advanced=True)
    form.raster(
        "STORAGE_RASTER",
        "Storage coefficient from a raster",
        "Replaces 'Storage coefficient'.",
        advanced=True,
    )
    for layer, (prefix, _) in STRESS_LAYERS.items():
        what = layer.lower().replace("_", " ")
        tip = "Rows at one place form its history. The run starts from a steady state."
        form.field(f"{prefix}_EVENT_FIELD", f"Event field of the {what}", tip, layer, advanced=True)
        if layer != "WELLS":
            tip = "A group is calibrated as one. If it is empty, each feature is on its own."
            form.field(
                f"{prefix}_GROUP_FIELD", f"Group field of the {what}", tip, layer, advanced=True
            )
    tip = "With the first, a rate is 0 before its first row. With the second, its first row has always held."
    form.choice(
        "DATED_VALUES",
        "Dated rates and fixed heads hold",
        tip,
        ("From their date", "Until their date"),
        advanced=True,
    )
    declare_time_unit(form, "Of the rates and the transmissivity. It turns dates into times.")
    declare_date_order(form)
