from itertools import count

import numpy as np
import pytest

from stageboot.inference.methods import replicates


@pytest.mark.parametrize(
    ("seconds", "sizes"), [(0.001, [16, 80, 4]), (2.1, [16, 8, 4, 2] + [1] * 70)]
)
def test_batches_under_a_progress_bar_grow_if_quick_and_shrink_if_slow(monkeypatch, seconds, sizes):
    monkeypatch.setattr(replicates.time, "monotonic", count(step=seconds).__next__)
    batches = list(replicates._watched(100, 80))
    assert [len(rows) for rows in batches] == sizes
    np.testing.assert_array_equal(np.concatenate(batches), np.arange(100))
