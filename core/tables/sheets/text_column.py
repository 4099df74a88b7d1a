"""A column of text in little memory: blocks of rows, each with its distinct words stored once."""

from __future__ import annotations

import bisect
import re
from array import array
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...runtime.running import spans
from .sheet import tidy_cell

WORD_END = "\0"  # between the words of a block, which hold none
_MOST_ROWS_IN_BLOCK = 2**16
_MOST_WORDS_FOR_ONE_BYTE = 2**8
_NEEDS_MORE_THAN_STRIPPING = re.compile('[\x1a\ufeff\u200b\u2212\uff10-\uff19]|="')


class WordBlock(NamedTuple):
    """Consecutive cells of a column: its `words`, and the position among them of each cell's word.

    The words are in the order in which they first appear. `start` is the first cell's row, from 0.
    """

    start: int
    words: list[str]
    codes: np.ndarray

    def first_row(self, position: int) -> int:
        """The first row that holds the word at this position."""
        return self.start + int(np.argmax(self.codes == position))

    def spread(self, values: Sequence[Any]) -> list[Any]:
        """A value for each cell, from a value for each word."""
        return [values[code] for code in self.codes.tolist()]


class TextColumn:
    """The cells of a column as they are written, without outer blanks."""

    def __init__(self) -> None:
        self._blocks: list[tuple[bytes, bytes]] = []  # the words in UTF-8, and the codes
        self._stops = array("q", [0])  # 0, and the row after each block
        self.is_empty = True

    def __len__(self) -> int:
        return self._stops[-1]

    def extend(self, cells: Sequence[str]) -> None:
        """Add cells at the bottom."""
        for span in spans(len(cells), _MOST_ROWS_IN_BLOCK):
            self._add_block(cells[span])

    def _add_block(self, cells: Sequence[str]) -> None:
        distinct = dict.fromkeys(cells)
        positions = dict(zip(distinct, range(len(distinct))))
        codes: np.ndarray = np.fromiter(
            map(positions.__getitem__, cells), _code_type(len(distinct)), len(cells)
        )
        text = WORD_END.join(map(str.strip, distinct))
        if text.count(WORD_END) >= len(distinct) or _NEEDS_MORE_THAN_STRIPPING.search(text):
            text = WORD_END.join(tidy_cell(word.replace(WORD_END, "")) for word in distinct)
        self.is_empty = self.is_empty and len(text) < len(distinct)
        self._blocks.append((text.encode("utf-8", "replace"), codes.tobytes()))
        self._stops.append(len(self) + len(cells))

    def _block(self, position: int) -> WordBlock:
        text, code_bytes = self._blocks[position]
        words = text.decode().split(WORD_END)
        codes: np.ndarray = np.frombuffer(code_bytes, _code_type(len(words)))
        return WordBlock(self._stops[position], words, codes)

    def blocks(self) -> Iterator[WordBlock]:
        return map(self._block, range(len(self._blocks)))

    def text_at(self, row: int) -> str:
        """One cell, as for a message. Each call unpacks a whole block."""
        block = self._block(bisect.bisect_right(self._stops, row) - 1)
        return block.words[block.codes[row - block.start]]

    def texts(self) -> list[str]:
        return [text for block in self.blocks() for text in block.spread(block.words)]

    def find(self, is_wanted: Callable[[str], object]) -> tuple[int, str]:
        """The row and the word of the first cell that `is_wanted`. There must be one."""
        return next(
            (block.first_row(position), word)
            for block in self.blocks()
            for position, word in enumerate(block.words)
            if is_wanted(word)
        )


def _code_type(word_count: int) -> type:
    return np.uint8 if word_count <= _MOST_WORDS_FOR_ONE_BYTE else np.uint16
