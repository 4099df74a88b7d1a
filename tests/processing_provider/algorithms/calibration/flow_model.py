"""A steady model of 12 by 12 cells of 100 m, which reads its array and writes MODFLOW's heads.

The west and east columns are held at 10 and 0, and recharge is 0.002.
"""

import struct
import sys

import numpy as np

transmissivity = np.loadtxt(sys.argv[1]).ravel()
cells, matrix = np.arange(144).reshape(12, 12), np.zeros((144, 144))
for first, second in (cells[:, :-1], cells[:, 1:]), (cells[:-1], cells[1:]):
    matrix[first, second] = matrix[second, first] = -2 / (
        1 / transmissivity[first] + 1 / transmissivity[second]
    )
matrix -= np.diag(matrix.sum(axis=1))
inflows, held = np.full(144, 0.002 * 100**2), cells[:, [0, -1]]
matrix[held], inflows[held] = np.eye(144)[held], [10, 0]
with open("model.hds", "wb") as file:
    file.write(struct.pack("<2i2d16s3i", 1, 1, 1, 1, b"HEAD".rjust(16), 12, 12, 1))
    file.write(np.linalg.solve(matrix, inflows).tobytes())
