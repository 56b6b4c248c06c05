from itertools import count

import numpy as np
import pytest

from stageboot.inference.methods import replicates


@pytest.mark.parametrize(("seconds", "sizes"), [(0.001, [10, 80, 10]), (0.3, [10] * 10)])
def test_batches_under_a_progress_bar_grow_only_if_they_are_quick(monkeypatch, seconds, sizes):
    monkeypatch.setattr(replicates.time, "monotonic", count(step=seconds).__next__)
    batches = list(replicates._batches(100, 80, progress=True))
    assert [len(rows) for rows in batches] == sizes
    np.testing.assert_array_equal(np.concatenate(batches), np.arange(100))
