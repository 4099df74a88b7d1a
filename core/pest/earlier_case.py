"""Recognises the files of an earlier PEST case that the folder's checksum file does not list."""

from __future__ import annotations

import re
from pathlib import Path

from ..runtime.own_folder import OwnFolder
from .forward_run import FIRST_LINE
from .observations import INDEX_HEADINGS

_FILES_OF_RELEASE_0_1 = (
    r"pilot_points\.(?:fac|pts|tpl)|structures\.(?:fac|pts|tpl)|(?:heads|flows)\.(?:times|ins)"
    r"|bores\.crd|flow_zones\.inf|trial\.ins|multiplier\.ref|prior\.mat|model_grid\.\w+"
)


def adopt_earlier_case(folder: OwnFolder) -> None:
    """Let the folder replace the files of an earlier case that have no checksum on record.

    These are the outputs of its forward_run.py, and all files of a case from release 0.1. That
    release wrote no checksums, but its script, control file and prior name the files that it wrote.
    """
    root = folder.root
    recorded_scripts = [name for name in folder.checksums if name.endswith(".py")]
    scripts = [_text_or_empty(root / name) for name in recorded_scripts or ["forward_run.py"]]
    our_scripts = "".join(script for script in scripts if script.startswith(FIRST_LINE))
    unrecorded = []
    if our_scripts and not recorded_scripts:
        text = our_scripts + _text_or_empty(root / "case.pst") + _text_or_empty(root / "prior.unc")
        unrecorded = ["forward_run.py", "case.pst", "prior.unc"]
        unrecorded += re.findall(_FILES_OF_RELEASE_0_1, text)
        if _text_or_empty(root / "observations.csv").startswith(",".join(INDEX_HEADINGS)):
            unrecorded.append("observations.csv")
    script_outputs = re.findall(r"--output=((?:heads|flows)\w*\.out)", our_scripts)
    folder.adopt(unrecorded, script_outputs)


def _text_or_empty(path: Path) -> str:
    return path.read_text("utf-8", "replace") if path.is_file() else ""
