"""Splitting a line of text into words, by the syntax of its kind of file.

Every syntax takes the same three steps: what stands in quotes is masked, the comment is cut off,
and the words are picked out and unmasked.
"""

from __future__ import annotations

import re
from typing import NamedTuple

# In a masked line, private-use characters stand for those that would part or end a word.
_PRIVATE_USE = 0xF0000
_SPECIAL = [*',;#!"', *filter(str.isspace, map(chr, range(0x3001)))]
QUOTE_MARK = chr(_PRIVATE_USE)  # on both sides of what was quoted, which may be nothing
_MASK = {ord(character): _PRIVATE_USE + ord(character) for character in _SPECIAL}
_UNMASK = {**{mask: character for character, mask in _MASK.items()}, _PRIVATE_USE: None}

_IN_DOUBLE_QUOTES = r'"(?P<double>(?:[^"]|"")*)"'  # A quote within quotes is written twice.
_IN_SINGLE_QUOTES = r"'(?P<single>[^']*)'"
_MASKED_WORD = f"{QUOTE_MARK}[^{QUOTE_MARK}]*{QUOTE_MARK}"
_REPEAT = re.compile(r"(\d+)\*(\S+)")


class Syntax(NamedTuple):
    """The patterns of a word, of quoted text and of a comment. The last two may be absent."""

    word: re.Pattern[str]
    quoted: re.Pattern[str] | None = None
    comment: re.Pattern[str] | None = None


# Fortran's list-directed input: blanks, commas or semicolons part words, and # or ! starts a comment.
FREE_FORMAT = Syntax(
    word=re.compile(rf"{_MASKED_WORD}|[^\s,;]+"),
    quoted=re.compile(rf"(?<![^\s,;])(?:{_IN_DOUBLE_QUOTES}|{_IN_SINGLE_QUOTES})"),
    comment=re.compile(rf"(?<![^\s,;{QUOTE_MARK}])[#!].*"),
)
# The same as typed or saved by a spreadsheet: quotes enclose whole cells, and #N/A is no comment.
TEXT_TABLE = FREE_FORMAT._replace(
    quoted=re.compile(rf"(?<![^\s,;])(?:{_IN_DOUBLE_QUOTES}|{_IN_SINGLE_QUOTES})(?![^\s,;])"),
    comment=re.compile(r"(?<![^\s,;])(?!#N/A|#[A-Z/0]+[!?])[#!].*"),
)
# Cells between blanks. A word keeps any unit in brackets, and any time of day, that follows it.
BLANK_SEPARATED = Syntax(
    word=re.compile(rf"{_MASKED_WORD}|\S+(?: [(\[][^)\]]*[)\]]| \d\d?:\d\d\S*(?: [AaPp][Mm]\b)?)?"),
    quoted=re.compile(rf"(?<!\S){_IN_DOUBLE_QUOTES}"),
)
# Columns that stand two or more blanks apart, so that single blanks belong to the cells.
ALIGNED_COLUMNS = Syntax(word=re.compile(r"\S+(?:\s\S+)*"))
# Backslashes are plain, as in Windows paths. An apostrophe is a quote only round a whole word or
# value, so that O'Brien is a name.
COMMAND_LINE = Syntax(
    word=re.compile(r"\S+"),
    quoted=re.compile(r""""(?P<double>[^"]*)"|(?<![^\s=])'(?P<single>.*?)'(?!\S)"""),
)


def split_words(line: str, syntax: Syntax) -> list[str]:
    """The words of a line, without their quotes. Empty quotes give an empty word."""
    masked = mask(line, syntax)
    words = syntax.word.findall(masked)
    return words if masked.isascii() else [unmask(word) for word in words]


def mask(line: str, syntax: Syntax) -> str:
    """The line without its comment, and with each quoted text disguised as one word."""
    if syntax.quoted and ('"' in line or "'" in line):
        line = syntax.quoted.sub(_masked_quotation, line)
    return syntax.comment.sub("", line) if syntax.comment else line


def unmask(word: str) -> str:
    """A part of a masked line as it was written, less its quotes."""
    return word.translate(_UNMASK)


def split_repeat(word: str, most_digits: int) -> tuple[int, str]:
    """The count and the value of a Fortran repeat, such as 3*1.5. Any other word counts once."""
    repeat = _REPEAT.fullmatch(word) if "*" in word else None
    if repeat is None or len(repeat[1]) > most_digits:
        return 1, word
    return int(repeat[1]), repeat[2]


def _masked_quotation(match: re.Match[str]) -> str:
    text = match["double"].replace('""', '"') if match.lastgroup == "double" else match["single"]
    return f"{QUOTE_MARK}{text.translate(_MASK)}{QUOTE_MARK}"
