import pytest

from aquikrig.core.formats.file_types import FileType, possible_types


@pytest.mark.parametrize(
    ("text", "sizes", "kinds"),
    [
        ("a\nb", [], ["BORE_LISTING"]),
        ("40050\n40051", [], ["BORE_LISTING"]),
        ("a 5.5\nb 2", [], ["BORE_INFORMATION"]),
        ("a 1 2\nb 3 4", [], ["BORE_COORDINATES", "BORE_INFORMATION"]),
        ("101 432757.1 7251364.6 1\n102 432532.6 7251332.7 2", [], ["BORE_COORDINATES"]),
        ("a 1 2 1 5.5", [], ["PILOT_POINTS"]),
        ("7 20/06/1989 12:00:00 18/09/1989 12:00:00 0.0", [], ["BORE_PUMPING"]),
        ("7 20/06/1989 12:00:00 19890918", [], ["BORE_SAMPLES"]),
        ("2 3\n10 20 0\n3*5\n2*5", [], ["GRID_SPECIFICATION"]),
        ("3 2\n1 1 1\n2 2 2", [], ["INTEGER_ARRAY"]),
        ("1.5 1 1\n2 2 2", [6], ["REAL_ARRAY"]),
        ("2 1 4\n2 2 4", [80], ["INTEGER_ARRAY_TABLE"]),
        ("21 4.5\n22 4.5", [80], ["REAL_ARRAY_TABLE"]),
        ("node_number k\n1 4", [], ["NODE_DATA_TABLE"]),
        ('2,1,"a b"\n0,0\n5.5,5', [], ["SURFER_BLANKING"]),
    ],
)
def test_types_are_recognised_where_they_can_be(saved, text, sizes, kinds):
    assert possible_types(saved(text), sizes, False) == [FileType[kind] for kind in kinds]
