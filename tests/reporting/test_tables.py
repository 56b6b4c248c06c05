import csv
import io
import re

import numpy as np
import pandas as pd
import pytest

from stageboot.reporting.tables import rendering


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (3.14159, "3.142"),
        (-0.00123456, "-0.001235"),
        (123456.7, "123457"),
        (1.23456e-9, "1.235e-09"),
        (6.02e23, "6.020e+23"),
        (-0.0, "0"),
        (np.nan, "-"),
        (-np.inf, "-inf"),
    ],
)
def test_numbers_keep_four_digits(value, text):
    assert rendering.number(value) == text


def test_rounding_leaves_no_negative_zero():
    assert rendering.fixed(-0.00004, 3) == "0.000"


def test_text_aligns_numbers_right_and_counts_wide_letters_twice():
    table = pd.DataFrame({"name": ["数据", "x"], "value": [1.5, -10.25]})
    assert rendering.as_text(table).splitlines() == [
        "name   value",
        "------------",
        "数据   1.500",
        "x     -10.25",
    ]


def test_csv_keeps_every_digit_and_starts_no_formula():
    names = ["=1+1", " +x", "-x", "@x", 'a,"b"\nc']
    table = pd.DataFrame({"=name": names, "value": -np.pi})
    header, *rows = csv.reader(io.StringIO(rendering.as_csv(table)))
    assert header == ["'=name", "value"]
    assert [row[0] for row in rows] == [*(f"'{name}" for name in names[:4]), names[4]]
    assert {float(row[1]) for row in rows} == {-np.pi}


def test_latex_escapes_every_special_character():
    table = pd.DataFrame({"a_b": [r"[\input{x}$&%#^~<"], "interval": ["(-inf, -1.5e-09]"]})
    row = rendering.as_latex(table).splitlines()[4]
    assert row == (
        r"{[}\textbackslash{}input\{x\}\$\&\%\#\textasciicircum{}\textasciitilde{}\textless{}"
        r" & ($-\infty$, $-$1.5e-09] \\"
    )


def test_markdown_and_html_keep_text_in_its_cell(hostile_names):
    table = pd.DataFrame({"name": [*hostile_names, "two\nlines"], "value": 1})
    lines = rendering.as_markdown(table).splitlines()
    assert [len(re.findall(r"(?<!\\)\|", line)) for line in lines] == [3] * 7
    assert not re.search(r"(?<!\\)[<$]", "".join(lines))
    tags = set(re.findall(r"<(\w+)", rendering.as_html(table)))
    assert tags == {"table", "thead", "tbody", "tr", "th", "td"}
