"""The commands that the tutorials print."""

import re
import shlex
from pathlib import Path

PAGES = sorted((Path(__file__).parents[1] / "docs/tutorials").glob("*.md"))


def commands(page):
    """Each algorithm's id, with its settings."""
    text = page.read_text("utf-8").replace("\\\n", " ")
    return [
        (algorithm, dict(word.split("=", 1) for word in shlex.split(settings)))
        for algorithm, settings in re.findall(r"^qgis_process run (\S+) --(.*)", text, re.M)
    ]
