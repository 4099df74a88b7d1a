"""The text files of data loggers, as plain tables; and advice for those that cannot be read."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from pathlib import PurePath

from ...errors import InputError
from ...runtime.running import Monitor

_DIVER_START = re.compile(r"\s*Data file for DataLogger", re.IGNORECASE)  # also Solinst's .lev
_DIVER_END = "END OF DATA"
_CAMPBELL_START = re.compile(r'"?TOA5"?,')
_CAMPBELL_OTHER_LINES = (1, 4)  # the station, and how each value was sampled
_MOST_SETTINGS_LINES = 1000
# A date and a time of day at the start of a line: "2024/03/13 01:00:00.0".
_READING = re.compile(r"\s*(\d+[-/.]\d+[-/.]\d+)\s+(\d+:\d\d\S*)(.*)", re.DOTALL)
_CHANNEL = re.compile(r"\[Channel (\d+)", re.IGNORECASE)

# The program that exports each kind of file that only its maker can read.
_EXPORTING_PROGRAMS = {
    ".xle": "Solinst's Levelogger software",
    ".wsl": "In-Situ's Win-Situ",
    ".hobo": "HOBOware",
    ".hproj": "HOBOware",
    ".dtf": "the logger's own software",
}


def refuse_closed_logger_file(name: str) -> None:
    """Refuse, by its ending, a logger's file that must be exported first."""
    if program := _EXPORTING_PROGRAMS.get(PurePath(name).suffix.lower()):
        raise InputError(
            f"'{name}' is a logger's own file. Open it in {program}, and export it as CSV."
        )


def is_logger_file(first_line: str) -> bool:
    """Whether a text file starts as those of Diver, Levelogger or Campbell loggers do."""
    return bool(_DIVER_START.match(first_line) or _CAMPBELL_START.match(first_line))


def logger_table_lines(name: str, lines: Iterator[str], monitor: Monitor) -> Iterator[str]:
    """A logger's file as the lines of a table. Other lines are blank, so that all keep their numbers."""
    settings = [next(lines)]
    monitor.note(
        f"'{name}' is a logger's file. Its readings are taken as they are, with no correction for "
        "the air pressure or the depth of the logger."
    )
    if _CAMPBELL_START.match(settings[0]):
        for number, text in enumerate(itertools.chain(settings, lines), 1):
            yield "\n" if number in _CAMPBELL_OTHER_LINES else text
        return
    for text in itertools.islice(lines, _MOST_SETTINGS_LINES):
        if first_reading := _READING.match(text):
            break
        settings.append(text)
    else:
        raise InputError(
            f"'{name}' is a logger's own file, and no readings were found in it. Open it in the "
            "logger's software, and export it as CSV."
        )
    readings = itertools.takewhile(
        lambda line: not line.startswith(_DIVER_END), itertools.chain([text], lines)
    )
    yield from ["\n"] * (len(settings) - 1)
    if settings[-1].lower().startswith("date"):  # An export to CSV has headings of its own.
        yield settings[-1]
        yield from readings
        return
    location, channels = _location_and_channels(settings)
    channel_numbers = range(1, len(first_reading[3].split()) + 1)
    headings = [channels.get(number, f"channel_{number}") for number in channel_numbers]
    yield "\t".join(["location", "date", *headings]) + "\n"
    for text in readings:
        if reading := _READING.match(text):
            text = "\t".join([location, f"{reading[1]} {reading[2]}", *reading[3].split()]) + "\n"
        yield text


def _location_and_channels(settings: list[str]) -> tuple[str, dict[int, str]]:
    """The logger's location, and the heading of each channel by its number, such as "LEVEL (cm)"."""
    location, channel = "", 0
    quantities: dict[int, str] = {}
    units: dict[int, str] = {}
    for text in settings:
        if text.startswith("["):
            channel = int(section[1]) if (section := _CHANNEL.match(text)) else 0
        key, _, value = (" ".join(part.split()) for part in text.partition("="))
        if key == "Location":
            location = value
        elif channel and key == "Identification" and value:
            quantities[channel] = value
        elif channel and key in ("Unit", "Range") and value and not value[-1].isdigit():
            units[channel] = value.lstrip("0123456789+-., ")  # A range is such as "1750.0 cm".
    return location, {
        number: f"{quantity} ({units[number]})" if number in units else quantity
        for number, quantity in quantities.items()
    }
