import pytest

from aquikrig.core.runtime.running import Monitor
from aquikrig.core.tables.sheets.field_table import read_field_table
from aquikrig.core.tables.sheets.options import ImportOptions
from aquikrig.core.tables.sheets.text_sheet import open_text_sheet


class Reader(Monitor):
    """Reads text as a table, and keeps the messages of the last reading."""

    def __init__(self, folder):
        self.path = folder / "table.csv"

    def __call__(self, text, **settings):
        self.notes = self.warnings = ""
        self.path.write_text(text, encoding="utf-8")
        options = ImportOptions(**settings)
        with open_text_sheet(self.path, options, self) as sheet:
            return read_field_table(sheet, options, self)

    def note(self, message):
        self.notes += f"{message}\n"

    def warn(self, message):
        self.warnings += f"{message}\n"


@pytest.fixture
def read(tmp_path):
    return Reader(tmp_path)
