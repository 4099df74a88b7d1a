import pytest

from aquikrig.core.tables import words


@pytest.mark.parametrize(
    ("syntax", "line", "expected"),
    [
        (words.FREE_FORMAT, "'MW 1',2;x#y \"a, b\"!note", ["MW 1", "2", "x#y", "a, b"]),
        (words.FREE_FORMAT, "O'Brien \"a b\" 5' # it's", ["O'Brien", "a b", "5'"]),
        (words.TEXT_TABLE, '"#1 ""b""" #N/A #DIV/0! # note', ['#1 "b"', "#N/A", "#DIV/0!"]),
        (
            words.BLANK_SEPARATED,
            'head (m) "a b" 1/2/24 9:30 pm',
            ["head (m)", "a b", "1/2/24 9:30 pm"],
        ),
        (words.ALIGNED_COLUMNS, " MW 1   Upper sand  2", ["MW 1", "Upper sand", "2"]),
        (words.COMMAND_LINE, r'run --in="a b"\c "" #1', ["run", r"--in=a b\c", "", "#1"]),
    ],
)
def test_each_syntax_has_its_own_quotes_and_comments(syntax, line, expected):
    assert words.split_words(line, syntax) == expected


def test_a_repeat_needs_a_count_of_few_digits():
    found = [words.split_repeat(word, most_digits=2) for word in ("12*0.5", "123*1", "*1", "7")]
    assert found == [(12, "0.5"), (1, "123*1"), (1, "*1"), (1, "7")]
