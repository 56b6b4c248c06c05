"""Regular expressions over millions of cells, run once for each distinct shape.

A cell's shape is its text with every digit replaced by 2, except a zero that starts a run of
digits. A long column has few shapes. Patterns used here must tell digits apart no further.
"""

from copy import copy

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stageboot.arrays import Bools, Ints

ZERO, TWO = b"02"
DIGITS_AS_TWO = bytes.maketrans(b"0123456789", b"2" * 10)


class Shapes:
    def __init__(self, cells: pa.StringArray) -> None:
        _, offsets, self._text = cells.buffers()
        offsets = np.frombuffer(offsets, np.int32)[cells.offset :][: len(cells) + 1]
        original = np.frombuffer(self._text, np.uint8)[: offsets[-1]]
        text = np.frombuffer(bytearray(original).translate(DIGITS_AS_TWO), np.uint8)
        leading = np.ones(len(text) + 1, bool)
        leading[1:] = text != TWO
        leading[offsets] = True
        text[leading[:-1] & (original == ZERO)] = ZERO
        encoded = _strings(offsets, pa.py_buffer(text)).dictionary_encode()
        self._starts = offsets[:-1]
        self.distinct = encoded.dictionary
        self.codes = encoded.indices.to_numpy()

    def subset(self, rows: Ints) -> "Shapes":
        """The shapes of some cells, given in ascending order."""
        shapes = copy(self)
        shapes._starts, shapes.codes = self._starts[rows], self.codes[rows]
        return shapes

    def match(self, pattern: str) -> Bools:
        """Which cells match."""
        matched = pc.match_substring_regex(self.distinct, pattern)
        return matched.to_numpy(zero_copy_only=False)[self.codes]

    def extract(self, pattern: str, group: str) -> pa.StringArray:
        """Each cell's own text of a named group, which is empty where the pattern fails."""
        spans = pc.struct_field(pc.extract_regex_span(self.distinct, pattern), group)
        start, length = np.array([span or (0, 0) for span in spans.to_pylist()], np.int32).T
        offsets = np.empty(2 * len(self.codes), np.int32)
        offsets[::2] = self._starts + start[self.codes]
        offsets[1::2] = offsets[::2] + length[self.codes]
        # The wanted pieces alternate with the text between them.
        return _strings(offsets, self._text).take(np.arange(0, len(offsets), 2))


def _strings(offsets: np.ndarray, text: pa.Buffer) -> pa.StringArray:
    return pa.StringArray.from_buffers(len(offsets) - 1, pa.py_buffer(offsets), text)
