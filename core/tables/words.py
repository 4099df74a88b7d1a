"""Splitting a line of text into words, by the syntax of its kind of file.

Every syntax takes the same three steps: what stands in quotes is masked, the comment is cut off,
and the words are picked out and unmasked.
"""

from __future__ import annotations

import re
from typing import NamedTuple

# In a masked line, private-use characters stand for those that would part or end a word.
_PRIVATE_USE = 0xF0000
# Unicode has no white space beyond U+3000.
_MASKED_CHARACTERS = [*',;#!"', *filter(str.isspace, map(chr, range(0x3001)))]
QUOTE_MARK = chr(_PRIVATE_USE)  # on both sides of what was quoted, which may be nothing
_MASK = {ord(character): _PRIVATE_USE + ord(character) for character in _MASKED_CHARACTERS}
_UNMASK = {**{mask: character for character, mask in _MASK.items()}, _PRIVATE_USE: None}

_IN_DOUBLE_QUOTES = r'"(?P<double>[^"]*)"'
_AS_IN_CSV = r'"(?P<double>(?:[^"]|"")*)"'  # A quote within quotes is written twice.
_IN_SINGLE_QUOTES = r"'(?P<single>[^']*)'"
_MASKED_WORD = f"{QUOTE_MARK}[^{QUOTE_MARK}]*{QUOTE_MARK}"
_AT_WORD_START = r"(?<![^\s,;])"  # at the start of the line, or after a blank, comma or semicolon
_AT_WORD_END = r"(?![^\s,;])"
_UNIT_IN_BRACKETS = r" [(\[][^)\]]*[)\]]"  # " (m)" or " [ft asl]"
_TIME_OF_DAY = r" \d\d?:\d\d\S*(?: [AaPp][Mm]\b)?"  # " 14:30:05" or " 2:30 PM"
_WORD_WITH_SUFFIX = rf"\S+(?:{_UNIT_IN_BRACKETS}|{_TIME_OF_DAY})?"
_REPEAT = re.compile(r"(?P<count>\d+)\*(?P<value>\S+)")  # "3*1.5"


class Syntax(NamedTuple):
    """The patterns of a word, of quoted text and of a comment. The last two may be absent.

    `quoted` captures the text as `double` or `single`. It may also match plain words, capturing
    nothing, so that a quote inside one is passed over.
    """

    word: re.Pattern[str]
    quoted: re.Pattern[str] | None = None
    comment: re.Pattern[str] | None = None


# Fortran's list-directed input: blanks, commas or semicolons part words, and # or ! starts a comment.
# The line `'MW 1', 3.5;x#2 ! note` has the words `MW 1`, `3.5` and `x#2`.
FREE_FORMAT = Syntax(
    word=re.compile(rf"{_MASKED_WORD}|[^\s,;]+"),
    quoted=re.compile(rf"{_IN_DOUBLE_QUOTES}|{_IN_SINGLE_QUOTES}|[^\s,;]+"),
    comment=re.compile(rf"(?<![^\s,;{QUOTE_MARK}])[#!].*"),
)
# The same as typed or saved by a spreadsheet: quotes enclose whole cells, and an error value is no
# comment. The line `"MW 1",#N/A,#DIV/0! # note` has the words `MW 1`, `#N/A` and `#DIV/0!`.
TEXT_TABLE = FREE_FORMAT._replace(
    quoted=re.compile(rf"{_AT_WORD_START}(?:{_AS_IN_CSV}|{_IN_SINGLE_QUOTES}){_AT_WORD_END}"),
    comment=re.compile(rf"{_AT_WORD_START}(?!#N/A|#[A-Z/0]+[!?])[#!].*"),
)
# Cells between blanks. A word keeps any unit in brackets, and any time of day, that follows it.
# The line `head (m) 2024-01-31 2:30 PM` has the words `head (m)` and `2024-01-31 2:30 PM`.
BLANK_SEPARATED = Syntax(
    word=re.compile(f"{_MASKED_WORD}|{_WORD_WITH_SUFFIX}"),
    quoted=re.compile(rf'(?!"\s){_IN_DOUBLE_QUOTES}|{_WORD_WITH_SUFFIX}'),  # One alone is a ditto.
)
# Columns that stand two or more blanks apart, so that single blanks belong to the cells.
# The line `MW 1   not measured` has the words `MW 1` and `not measured`.
ALIGNED_COLUMNS = Syntax(word=re.compile(r"\S+(?:\s\S+)*"))
# Backslashes are plain, as in Windows paths. An apostrophe is a quote only round a whole word or
# value. The line `--name='MW 1' O'Brien` has the words `--name=MW 1` and `O'Brien`.
COMMAND_LINE = Syntax(
    word=re.compile(r"\S+"),
    quoted=re.compile(rf"{_IN_DOUBLE_QUOTES}|(?<![^\s=])'(?P<single>.*?)'(?!\S)"),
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
    """The count and the value of a Fortran repeat, such as 3*1.5.

    Any other word counts once, and so does one whose count has more than `most_digits`.
    """
    repeat = _REPEAT.fullmatch(word) if "*" in word else None
    if repeat is None or len(repeat["count"]) > most_digits:
        return 1, word
    return int(repeat["count"]), repeat["value"]


def _masked_quotation(match: re.Match[str]) -> str:
    if match.lastgroup is None:
        return match[0]
    text = match["double"].replace('""', '"') if match.lastgroup == "double" else match["single"]
    return f"{QUOTE_MARK}{text.translate(_MASK)}{QUOTE_MARK}"
