"""Read the manual's examples, and compare what they print with what it shows."""

import re

import pytest

NUMBER = r"(?<![\w.])-?\d[\d,]*(?:\.\d+)?"


def blocks(page, language):
    """The fenced blocks, each as its language and its text."""
    text = page.read_text(encoding="utf-8")
    return re.findall(rf"^```({language})\n(.*?)^```$", text, re.M | re.S)


def assert_printed(shown, printed):
    """Each line that is shown begins a printed one. Another processor may move a last digit."""
    for line in shown.splitlines():
        if not re.search(r"\w", line):
            continue
        rows = [row for row in printed.splitlines() if _words(row).startswith(_words(line))]
        figures = [
            pytest.approx(
                _value(one), abs=1.01 * 10.0 ** -len(one.partition(".")[2]) * ("." in one)
            )
            for one in re.findall(NUMBER, line)
        ]
        found = [[*map(_value, re.findall(NUMBER, row))][: len(figures)] for row in rows]
        assert figures in found, f"the manual shows\n{line}\nbut the program printed\n{printed}"


def _words(line):
    return " ".join(re.sub(NUMBER, "#", line).split())


def _value(text):
    return float(text.replace(",", ""))
