import pytest

from aquikrig.core.bores.depths import names_depth
from aquikrig.core.bores.proposals import propose_rate, propose_reference, propose_value


def test_depths_are_told_from_levels():
    depths = "DTW (ft)|Depth to water|swl_mbgl|SWL|WaterDepth|lev_va|WL (ft below TOC)|Abstich [m]"
    levels = "GWE|head|RSWL (mAHD)|SWL (mAHD)|sl_lev_va|GW Elev|level|Côte NGF|value"
    assert all(map(names_depth, depths.split("|")))
    assert not any(map(names_depth, levels.split("|")))


@pytest.mark.parametrize(
    ("headings", "value", "reference"),
    [
        ("fid|name|x|y|head", "head", None),
        ("fid|Well ID|Latitude|Longitude|TOC Elev (ft)|Date|DTW (ft)", "DTW (ft)", "TOC Elev (ft)"),
        (
            "Well|x|y|Well depth|Ground elev|DTW|Ground Water Elevation",
            "Ground Water Elevation",
            None,
        ),
        ("OBJECTID|POINT_X|POINT_Y|screen_depth|WL_2024", "WL_2024", None),
        ("fid|x|y|toc|reading", "reading", None),
        ("fid|id|lat|lon", None, None),
    ],
)
def test_the_proposed_head(headings, value, reference):
    headings = headings.split("|")
    assert propose_value(headings, [True] * len(headings), heads=True) == value
    assert propose_reference(headings, value or "") == reference


def test_other_proposals():
    headings = ["fid", "remark", "x", "y", "zone", "K", "Q (L/s)"]
    is_numeric = [heading != "remark" for heading in headings]
    assert propose_value(headings, is_numeric, heads=False) == "K"
    assert propose_rate(headings, is_numeric) == "Q (L/s)"
