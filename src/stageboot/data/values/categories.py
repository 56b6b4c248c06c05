"""A column of text or codes as categories."""

import re

import numpy as np
import pyarrow as pa

from stageboot.arrays import Floats
from stageboot.data.source import Layout
from stageboot.data.tables.table import Column
from stageboot.data.values.cells import distinct, is_missing

MISSING_WORDS = ("", ".", "na", "n/a", "#n/a", "<na>", "nan", "null")
"""Fewer than for numbers: "none", "ND" and "-" may well be categories."""


def parse_categories(column: Column, layout: Layout) -> tuple[Floats, list[str]]:
    """Each row's place among the sorted categories, or NaN; and the categories.

    Codes stay text, since Parquet gives back only categories of text as categories.
    """
    texts, codes = distinct(column.cells)
    texts = [re.sub(r"^(-?\d+)\.0+$", r"\1", text) for text in texts]
    own = [code if isinstance(code, str) else f"{code:.15g}" for code in layout.missing_values]
    missing = is_missing(pa.array(texts, pa.string()), (*MISSING_WORDS, *own))
    levels = sorted({text for text, lacks in zip(texts, missing, strict=True) if not lacks})
    if all(re.fullmatch(r"-?\d+(\.\d+)?", level) for level in levels):
        levels.sort(key=float)
    places = {level: place for place, level in enumerate(levels)}
    return np.array([places.get(text, np.nan) for text in texts], float)[codes], levels
