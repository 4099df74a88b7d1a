import pytest

from aquikrig.core.tables import units
from aquikrig.core.tables.units import Dimension, named_unit, unit_in_heading


@pytest.mark.parametrize(
    ("name", "other", "factor"),
    [  # From the conversion tables of NIST Special Publication 811, to their seven digits.
        ("ft", "m", 0.3048),
        ("gpm", "m3/s", 6.309020e-5),
        ("gpd", "m3/s", 4.381264e-8),
        ("MGD", "m3/s", 4.381264e-2),
        ("ft3/s", "m3/s", 2.831685e-2),
        ("ft3/min", "L/s", 0.4719474),
        ("igpm", "L/min", 4.54609),
        ("acre-ft/d", "ft3/d", 43_560),
        ("gpm", "ft3/d", 192.5),
        ("ML/d", "m3/d", 1000),
        ("cm/s", "m/d", 864),
        ("gpd/ft2", "ft/d", 231 / 1728),
    ],
)
def test_factors(name, other, factor):
    assert named_unit(name).factor_to(named_unit(other)) == pytest.approx(factor, rel=1e-6)


@pytest.mark.parametrize(
    ("names", "dimension"),
    [
        (units.HEAD_UNITS, Dimension.LENGTH),
        (units.RATE_UNITS, Dimension.FLOW_RATE),
        (units.CONDUCTIVITY_UNITS, Dimension.VELOCITY),
    ],
)
def test_every_choice_reads_back_as_itself(names, dimension):
    for name in names:
        unit = named_unit(name)
        assert (unit.name, unit.dimension) == (name, dimension)
        assert unit_in_heading(f"value ({unit})") == unit


HEADINGS = {
    "ft": "DTW (ft)|lev_va|TOC Elev (ft)|GWE [ft amsl]|head_ft|headFt|Elev (ft NAVD88)|WL_FT|DTW ft bgs"
    "|Depth to water, feet below land surface|GWE (feet, NGVD 29)|dtw_ftbtoc|Level (US survey feet)",
    "m": "水位\uff08m\uff09|h_m|head_m"
    "|RSWL (mAHD)|WL [m a.s.l.]|level mAOD|swl_mbgl|head in m|Head (m) (corrected)"
    "|GW-Stand (m ü. NN)|Cota (msnm)|head_masl|Head, metres|Côte NGF|RL_AHD",
    "cm": "Stand (cm t.o.v. NAP)",
    "gpm": "Rate (gpm)|GPM|flow_gpm",
    "m3/d": "Q_m3d|rate_m3_day|Q (m³/d)|Q [m^3/day]|Q (m3 d-1)|Rate, cubic metres per day",
    "L/s": "Q (l/s)|rate_lps|Yield L/sec",
    "ML/d": "Take (ML/day)|take_ml_d",
    "ft3/s": "Q (cfs)|flow, cubic feet per second",
    "acre-ft/yr": "Use (ac-ft/yr)|use_afy",
    "m/d": "K_m_d|K (m/day)",
    "mm/yr": "recharge_mm_yr",
    "ft2/d": "T (sq ft/day)|T_ft2d",
    "gpm/ft": "q (gpm/ft)",
    None: "head|m|L|GWE|level_min|head_a|flow_in|EC_uS_cm|EC (mS/m)|Cl (mg/L)|K_md|Purge (mL/min)"
    "|Gradient (m/m)|Well (old)|head_2|form|modelled|mod|from",
}


@pytest.mark.parametrize("name", HEADINGS)
def test_units_in_headings(name):
    found = {heading: unit_in_heading(heading) for heading in HEADINGS[name].split("|")}
    assert {heading: unit and unit.name for heading, unit in found.items()} == dict.fromkeys(
        found, name
    )


def test_the_survey_foot_counts_as_the_foot():
    assert units.length_of_size(1200 / 3937, "US survey foot") == units.FOOT
    assert units.length_of_size(0.201168, "link").name == "link"
