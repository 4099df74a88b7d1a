"""The site's MODFLOW files, and writers for small result files of every layout."""

import json
import struct

import numpy as np

from support import EXAMPLES, ROOT

SITE = ROOT / "tests/data/site"
EXPECTED = json.loads((SITE / "expected.json").read_text())
DIS = {
    "MODEL_GRID": EXAMPLES / "site/site.dis.grb",
    "RESULT_FILE": EXAMPLES / "site/site.hds",
    "BUDGET_FILE": EXAMPLES / "site/site.cbc",
}
DISV = {
    "MODEL_GRID": EXAMPLES / "site/site_disv.disv.grb",
    "RESULT_FILE": EXAMPLES / "site/site_disv.hds",
    "BUDGET_FILE": EXAMPLES / "site/site_disv.cbc",
}


def joined(parts, marked=False):
    return b"".join(
        struct.pack("<i", len(part)) * marked + part + struct.pack("<i", len(part)) * marked
        for part in parts
    )


def array(values, time=1.0, layer=1, label="HEAD", real="f", step=1):
    rows, columns = np.shape(values)
    header = struct.pack(
        f"<2i2{real}16s3i", step, 1, time, time, label.rjust(16).encode(), columns, rows, layer
    )
    return [header, np.asarray(values, f"<{real}").tobytes()]


def budget(label, sizes, method, body, time=1.0, real="f", step=1):
    """`body` is a list of Fortran records. With no method, the file stores no time."""
    header = struct.pack(
        "<2i16s3i", step, 1, label.rjust(16).encode(), *sizes[:2], -sizes[2] if method else sizes[2]
    )
    return [header, *[struct.pack(f"<i3{real}", method, time, time, time)] * bool(method), *body]


def listed(label, sizes, flows, **options):
    entries = [struct.pack(f"<i{options.get('real', 'f')}", *entry) for entry in flows.items()]
    return budget(label, sizes, 2, [struct.pack("<i", len(entries)), *entries], **options)


def full(label, values, method=1, **options):
    return budget(
        label,
        np.shape(values)[::-1],
        method,
        [np.asarray(values, f"<{options.get('real', 'f')}").tobytes()],
        **options,
    )
