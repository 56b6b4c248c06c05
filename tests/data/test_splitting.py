"""The fast ways to cut and match text must equal the plain ones."""

import csv
import io
import random
import re

import pyarrow as pa
import pytest

from stageboot.data.files.splitting import split_text
from stageboot.data.values.patterns import Shapes

CELLS = ["", "1.5", " é ", '"a,b"', '""', '"x"'] * 5 + ['"a""b"', 'a"b', ' "c,d"', '"e\nf"']


@pytest.mark.parametrize("seed", range(40))
def test_cells_equal_those_of_the_csv_module(seed):
    pick = random.Random(seed)
    text = "\n".join(",".join(pick.choices(CELLS, k=pick.randint(2, 4))) for _ in range(3))
    expected = [
        [c.strip() for c in row] for row in csv.reader(io.StringIO(text), skipinitialspace=True)
    ]
    grid = split_text(text.encode(), ",", "a.csv")
    assert [grid.row(row)[:width] for row, width in enumerate(grid.widths)] == expected


def test_shapes_equal_matching_cell_by_cell():
    pick = random.Random(0)
    cells = ["".join(pick.choices("0019,€a", k=pick.randint(0, 6))) for _ in range(2000)]
    pattern = r"^€?(?P<number>[1-9]\d*,\d)(?P<rest>a+)?"
    shapes = Shapes(pa.array(["sliced off", *cells])[1:])
    found = [re.search(pattern, cell) for cell in cells]
    assert any(found)
    assert list(shapes.match(pattern)) == [bool(match) for match in found]
    for group in ("number", "rest"):
        expected = [(match and match[group]) or "" for match in found]
        assert shapes.extract(pattern, group).to_pylist() == expected
