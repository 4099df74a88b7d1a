from cases import attempt, write_inputs
from limits import beyond_limits, memory_cap


def test_each_size_limit_is_refused_by_its_figure_in_little_memory(tmp_path):
    """`make bench` checks that each takes under a second."""
    missed = {}
    for name, (algorithm, job, limit) in beyond_limits(
        write_inputs(tmp_path / "inputs"), tmp_path
    ).items():
        with memory_cap():
            message = attempt(algorithm, job, {})
        if f" {limit}" not in message:
            missed[name] = message
    assert missed == {}
