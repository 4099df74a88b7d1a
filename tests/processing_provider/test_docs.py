import re
import runpy

from interface import interface
from support import ROOT

PAGES = [ROOT / "README.md", ROOT / "examples/README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def test_the_reference_is_that_of_the_help_texts():
    pages = runpy.run_path(str(ROOT / "scripts/make_reference.py"))["pages"]()
    stored = {path.name: path.read_text("utf-8") for path in (ROOT / "docs/algorithms").iterdir()}
    assert stored == pages, "run `make reference`"


def test_every_link_leads_somewhere():
    broken = []
    for page in PAGES:
        for target, anchor in re.findall(r"\]\(([^)#:]*)#?([^)]*)\)", page.read_text("utf-8")):
            path = page.parent / target if target else page
            headings = (
                re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
                if anchor and path.exists()
                else []
            )
            anchors = [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]
            if not path.exists() or (anchor and anchor not in anchors):
                broken.append((page.name, target, anchor))
    assert broken == []


def test_every_command_in_the_docs_names_real_parameters():
    known, wrong = interface(), []
    for page in PAGES:
        text = page.read_text("utf-8").replace("\\\n", " ")
        for algorithm, settings in re.findall(r"qgis_process run (aquikrig:\w+) --(.*)", text):
            wrong += [
                name
                for name in re.findall(r"[ '\"]([\w:]+)=", settings)
                if f"{algorithm} {name}" not in known
            ]
    assert wrong == []
