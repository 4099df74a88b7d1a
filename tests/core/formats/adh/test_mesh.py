import numpy as np
import pytest

from aquikrig.core import InputError, Monitor
from aquikrig.core.formats.adh.mesh import read_mesh

from legacy import box_mesh, write, write_mesh

NODES = "ND 10 0 0 0\nND 30 0 1 0\nND 20 1 0 0\nND 45 0 0 1\n"


def test_a_mesh_of_several_blocks(tmp_path):
    made = box_mesh((30, 30, 9))
    mesh = read_mesh(write_mesh(tmp_path / "a.3dm", *made), Monitor())
    for found, expected in zip((mesh.nodes, mesh.corners, mesh.materials), made):
        np.testing.assert_allclose(found, expected)


@pytest.mark.parametrize(
    "change", [str, str.lower, lambda text: text.replace(" 1 0\n", "\t1.0D0,0 ! note\r\n")]
)
def test_ids_may_have_gaps_and_any_order(tmp_path, change):
    mesh = read_mesh(
        write(tmp_path, "a.3dm", change(f"MESH3D\n{NODES}E4T 7 45 10 20 30 -2\nEND")), Monitor()
    )
    assert mesh.nodes[mesh.corners[0]].tolist() == [[0, 0, 1], [0, 0, 0], [1, 0, 0], [0, 1, 0]]
    assert (mesh.element_ids, mesh.materials) == ([7], [-2])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("E4T 1 10 20 30 40 1", "has node 40"),
        ("E4T 1 10 20 30 45", "line 5: expected an ID"),
        ("E4T 1 10 20 30 45 1.5", "line 5: an ID is 1.5"),
        ("E6W 1 10 20 30 45 10 20 1", "type E6W are not supported"),
        ("E4T 1 10 20 30 45 1\nND 10 5 5 5", "node 10 is listed twice"),
        ("ND 50 0,5 1,5 2,5", "decimal commas"),
        ("", "no ND and E4T"),
    ],
)
def test_faults(tmp_path, line, message):
    with pytest.raises(InputError, match=message):
        read_mesh(write(tmp_path, "a.3dm", NODES + line), Monitor())
