"""Heads that MODFLOW saved as text.

Each layer has a header line, then its values in the Fortran format that ends that line:

    KSTP KPER PERTIM TOTIM TEXT NCOL NROW ILAY FMTOUT
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import BinaryIO

from ..errors import InputError
from ..tables.fixed_width import field_width, parse_fixed_width
from ..tables.text import parse_number
from .records import RecordIndex, RecordLayout, ResultRecord

_HEADER = re.compile(
    r"\s*(?P<kstp>\d+)\s+(?P<kper>\d+)\s+(?P<pertim>\S+)"
    r"\s+(?P<totim>[\d.]+(?:[EeDd][+-]\d\d)?)\s*(?P<text>[A-Za-z].*?)"
    r"\s+(?P<ncol>\d+)\s+(?P<nrow>\d+)\s+(?P<ilay>-?\d+)\s*(?P<fmtout>\(.*)?"
)
_BYTE_ORDER_MARK = "ï»¿"  # UTF-8's, when it is read as Latin-1
_DOS_END_OF_FILE = "\x1a"


def index_formatted_heads(file: BinaryIO, file_name: str) -> RecordIndex:
    """Find the records of a file of formatted heads."""
    layout = RecordLayout("text")
    records: list[ResultRecord] = []
    while line := file.readline():
        text = line.decode("latin-1").removeprefix(_BYTE_ORDER_MARK)
        text = text.strip(f"\r\n {_DOS_END_OF_FILE}")
        if not text:
            continue
        record = _parse_header(text)
        if record is None:
            is_damaged = line.endswith(b"\n") or not records
            return RecordIndex(layout, records, "damaged" if is_damaged else "cut")
        record = record._replace(offset=file.tell(), length=record.array_length())
        if sum(map(len, read_value_lines(file, record, file_name))) != record.length:
            return RecordIndex(layout, records, "cut")
        records.append(record)
    return RecordIndex(layout, records, "whole")


def read_value_lines(file: BinaryIO, record: ResultRecord, file_name: str) -> Iterator[list[float]]:
    """The numbers on each line of a record, up to its end or to where the file is cut off."""
    file.seek(record.offset)
    count = 0
    while count < record.length and (line := file.readline()):
        numbers = parse_fixed_width(
            line.decode("latin-1").rstrip(_DOS_END_OF_FILE), record.number_width
        )
        if not line.endswith(b"\n") and (numbers is None or len(line) % (record.number_width or 1)):
            return  # The last number may be cut short.
        if numbers is None:
            raise InputError(
                f"In '{file_name}', the values of {record.label} hold "
                f"'{line.strip()[:40].decode('latin-1')}'. Run the model again."
            )
        count += len(numbers)
        yield numbers


def _parse_header(text: str) -> ResultRecord | None:
    header = _HEADER.fullmatch(text)
    if header is None or int(header["ncol"]) * int(header["nrow"]) == 0:
        return None
    return ResultRecord(
        label=header["text"],
        step=int(header["kstp"]),
        period=int(header["kper"]),
        sizes=(int(header["ncol"]), int(header["nrow"]), int(header["ilay"])),
        time=parse_number(header["totim"]),
        period_time=parse_number(header["pertim"]),
        number_width=field_width(header["fmtout"] or ""),
    )
