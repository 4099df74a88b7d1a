import struct

import numpy as np

from aquikrig.core.modflow.result_file import ResultFile
from aquikrig.core.runtime.running import Monitor


def test_values_past_four_gigabytes(tmp_path):
    path, side = tmp_path / "sparse.hds", 2000
    with path.open("wb") as file:
        for time in range(1, 141):
            label = b"HEAD".ljust(16)
            file.write(struct.pack("<2i2d16s3i", 1, time, 1, time, label, side, side, 1))
            file.seek(8 * (side * side - 1), 1)
            file.write(struct.pack("<d", time + 0.5))
    heads = ResultFile(path, Monitor())
    last = heads.records[-1]
    assert (len(heads.steps), last.offset > 2**32) == (140, True)
    assert heads.values_at(last, np.array([0, side * side - 1])).tolist() == [0, 140.5]
