"""Which files of a PEST folder are an earlier case's, where the folder's record does not say."""

from __future__ import annotations

import re
from pathlib import Path

from ..runtime.own_folder import OwnFolder
from .forward_run import FIRST_LINE
from .observations import INDEX_HEADINGS

_OF_RELEASE_0_1 = (
    r"pilot_points\.(?:fac|pts|tpl)|structures\.(?:fac|pts|tpl)|(?:heads|flows)\.(?:times|ins)"
    r"|bores\.crd|flow_zones\.inf|trial\.ins|multiplier\.ref|prior\.mat|model_grid\.\w+"
)


def adopt_earlier_case(folder: OwnFolder) -> None:
    """Release 0.1 kept no record, but its script, control file and prior name what it wrote."""
    recorded = [name for name in folder.checksums if name.endswith(".py")]
    texts = [_text(folder.root / name) for name in recorded or ["forward_run.py"]]
    script = "".join(text for text in texts if text.startswith(FIRST_LINE))
    written = []
    if script and not recorded:
        naming = script + _text(folder.root / "case.pst") + _text(folder.root / "prior.unc")
        written = ["forward_run.py", "case.pst", "prior.unc", *re.findall(_OF_RELEASE_0_1, naming)]
        if _text(folder.root / "observations.csv").startswith(",".join(INDEX_HEADINGS)):
            written.append("observations.csv")
    folder.adopt(written, re.findall(r"--output=((?:heads|flows)\w*\.out)", script))


def _text(path: Path) -> str:
    return path.read_text("utf-8", "replace") if path.is_file() else ""
