"""The parameters of a flow model. `flow_inputs` reads them."""

from __future__ import annotations

from ....core.calibration.flow_model import CELLS_ACROSS
from ...form import ANY_TABLE, POLYGON_LAYER, Form
from ..bores.depths import declare_reference
from ..bores.details import declare_well_details
from ..bores.pumped_levels import declare_pumped_levels
from ..times.clock import declare_time_unit
from ..times.events import declare_date_order, declare_round_days
from ..units import declare_head_unit, declare_rate_unit

# Each layer of stresses, with the prefix of its other parameters and its field of values.
STRESS_LAYERS = {
    "FIXED_HEADS": ("FIXED_HEAD", "FIXED_HEAD_FIELD"),
    "INFLOWS": ("INFLOW", "INFLOW_FIELD"),
    "WELLS": ("WELL", "RATE_FIELD"),
}


def declare_measured_heads(form: Form) -> None:
    form.layer(
        "HEAD_POINTS",
        "Measured heads",
        "Give a point layer, or a table with x and y columns.",
        ANY_TABLE,
        required=True,
    )
    form.field(
        "HEAD_FIELD", "Head field", "Rows with no head are skipped.", "HEAD_POINTS", required=True
    )
    declare_reference(form, "HEAD_POINTS", advanced=True)
    declare_head_unit(form, advanced=True)
    declare_well_details(form)
    tip = (
        "The weight multiplies a head's squared residual. A head with a weight of 0 is "
        "compared with the model, but not fitted."
    )
    form.field("WEIGHT_FIELD", "Weight field", tip, "HEAD_POINTS", advanced=True)
    tip = "The field holds the date or time of each head. It is needed for a transient run."
    form.field("HEAD_EVENT_FIELD", "Event field of the heads", tip, "HEAD_POINTS", advanced=True)
    tip = "Dates of heads that follow each other within this many days all count as the first of them."
    declare_round_days(form, tip, advanced=True)


def declare_flow_model(form: Form) -> None:
    form.layer(
        "FIXED_HEADS",
        "Fixed heads",
        "Give points or lines. Each one fixes the head in the cells that it lies in.",
        ANY_TABLE,
        required=True,
    )
    form.field(
        "FIXED_HEAD_FIELD",
        "Fixed head field",
        "Fixed heads that lie in the same cell are averaged.",
        "FIXED_HEADS",
        required=True,
    )
    form.layer(
        "INFLOWS",
        "Inflows",
        "Give points or lines where water enters or leaves at a known rate.",
        ANY_TABLE,
    )
    tip = (
        "The inflow is a volume per time, positive into the aquifer. For a line, give the "
        "total, which is spread evenly along it."
    )
    form.field("INFLOW_FIELD", "Inflow field", tip, "INFLOWS")
    form.layer(
        "WELLS", "Pumping wells", "Give a point layer, or a table with x and y columns.", ANY_TABLE
    )
    form.field(
        "RATE_FIELD",
        "Pumping rate field",
        "The rate is a volume per time. Extraction is positive, and injection is negative.",
        "WELLS",
    )
    declare_rate_unit(form, advanced=True)
    declare_pumped_levels(form)
    form.number(
        "WELL_RADIUS",
        "Well radius",
        "The radius is used for heads that are measured in a pumping well.",
        0.1,
        advanced=True,
    )
    form.number(
        "RECHARGE",
        "Recharge",
        "Give it in the unit of the heads per time, positive into the aquifer.",
    )
    form.raster(
        "RECHARGE_RASTER",
        "Recharge from a raster",
        "Use this in place of 'Recharge' if the recharge varies from place to place.",
        advanced=True,
    )
    form.layer(
        "AQUIFER",
        "Aquifer",
        "Only cells whose centres lie in these polygons are active.",
        POLYGON_LAYER,
    )
    form.extent(
        "EXTENT",
        "Raster extent",
        "No water crosses the edges of this extent. If it is empty, the extent is that of the "
        "aquifer, or else that of all the inputs.",
    )
    form.number(
        "CELL_SIZE",
        "Raster cell size",
        f"If it is empty, {CELLS_ACROSS} or more cells fit across the extent.",
    )
    form.number(
        "STORAGE",
        "Storage coefficient",
        "If you give a storage coefficient, the run is transient.",
        advanced=True,
    )
    form.raster(
        "STORAGE_RASTER",
        "Storage coefficient from a raster",
        "Use this in place of 'Storage coefficient' if the coefficient varies from place to place.",
        advanced=True,
    )
    for layer, (prefix, _) in STRESS_LAYERS.items():
        layer_label = layer.lower().replace("_", " ")
        tip = (
            "The field holds dates or times. Rows with the same place and name give the values of "
            "one feature over time. The run starts from a steady state."
        )
        form.field(
            f"{prefix}_EVENT_FIELD", f"Event field of the {layer_label}", tip, layer, advanced=True
        )
        if layer != "WELLS":
            tip = (
                "The features of a group are calibrated together. If it is empty, each feature is "
                "calibrated separately."
            )
            form.field(
                f"{prefix}_GROUP_FIELD",
                f"Group field of the {layer_label}",
                tip,
                layer,
                advanced=True,
            )
    tip = (
        "With 'From their date', a rate is 0 before the date of its first row. With 'Until "
        "their date', the first row holds at all times before its date."
    )
    form.choice(
        "DATED_VALUES",
        "Dated rates and fixed heads hold",
        tip,
        ("From their date", "Until their date"),
        advanced=True,
    )
    declare_time_unit(
        form,
        "The unit of time in the transmissivity, unless its heading states one, and in all rates and "
        "times that have no unit.",
    )
    declare_date_order(form)
