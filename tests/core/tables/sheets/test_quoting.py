import csv
import io
import itertools
import random

import pytest

from aquikrig.core.errors import InputError

STRAYS = ['"', '2"', '2" PVC', '"deep', 'deep"', '"2" PVC"', "ok"]


@pytest.mark.parametrize("separator", [",", "\t"])
@pytest.mark.parametrize("position", [1, 3, 4])
def test_no_two_stray_quotes_swallow_a_row(read, separator, position):
    for first, second, gap in itertools.product(STRAYS, STRAYS[:-1], (1, 2)):
        rows = [[f"MW-{n}", f"{n}0.5", f"{n}1.5", f"{n}.25"] for n in range(1, 6)]
        remarks = ["ok", first, "ok", "ok", '"fine"']
        remarks[1 + gap] = second
        for row, remark in zip(
            [headings := ["name", "x", "y", "head"], *rows], ["remark", *remarks]
        ):
            row.insert(position, remark)
        table = read("".join(separator.join(row) + "\n" for row in [headings, *rows]))
        assert list(table.column("head").cells) == [1.25, 2.25, 3.25, 4.25, 5.25], (first, second)


def test_what_the_csv_module_writes_is_read_back(read):
    pieces = ["dry", "a, b", "\n", '"', " 12 ", ";", "cap\nbroken, again", '2" PVC', "\n\nsee log"]
    choose = random.Random(0)
    for _ in range(60):
        position = choose.randrange(5)
        remarks = ["r" + "".join(choose.choices(pieces, k=3)) + "." for _ in range(4)]
        rows = [["name", "x", "y", "head"], *([f"W{n}", n, 2.5, 3.25] for n in range(4))]
        for row, remark in zip(rows, ["remark", *remarks]):
            row.insert(position, remark)
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(rows)
        assert read(text.getvalue()).texts("remark") == remarks, text.getvalue()


def test_rows_keep_their_line_numbers_after_a_cell_of_several_lines(read):
    table = read('x,y,remark\n1,2,"\nfirst\nsecond"\n3,4,ok\n')
    assert (table.row_numbers.tolist(), table.texts("remark")) == ([2, 5], ["first\nsecond", "ok"])


@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
def test_ditto_marks_repeat_the_cell_above(read, separator):
    text = 'name,x,y,date,head\nA,1,2,2024-01-01,3.5\n",",",2024-02-01,3.6\nB,5,6,",4.5\n'
    table = read(text.replace(",", separator))
    assert table.texts("name") == ["A", "A", "B"]
    assert table.places.tolist() == [[1, 2], [1, 2], [5, 6]]
    assert table.texts("date") == ["2024-01-01", "2024-02-01", "2024-02-01"]
    assert "ditto marks" in read.notes


def test_quotes_across_the_chunks_of_a_long_file(read):
    remarks = ['"two\nlines"', '2" PVC', '"open', "ok", 'shut"'] * 3000
    table = read("x,y,k,remark\n" + "".join(f"1,2,{n},{text}\n" for n, text in enumerate(remarks)))
    assert list(table.column("k").cells) == list(range(15_000))
    assert table.texts("remark") == ["two\nlines", *remarks[1:5]] * 3000


def test_a_quote_that_nothing_closes_is_named(read):
    with pytest.raises(InputError, match="line 2: a quote is not closed"):
        read('x,y,k\n1,2,"a\n3,4,b\n')
    assert read('x,y,k\n1,2,a\n3,4,"b\n').texts("k") == ["a", '"b']
