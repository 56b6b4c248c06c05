"""Random streams that depend on the seed, the replicate and the attempt, and on nothing else.

Each is a SplitMix64 sequence (Steele, Lea and Flood, 2014) from a hashed starting point. Opening
one takes nanoseconds, where a NumPy generator takes longer than a whole replicate of a small model.
"""

import numpy as np

from stageboot.compiled.jit import inline

State = np.uint64

_STRIDE = np.uint64(0x9E3779B97F4A7C15)


@inline
def _mix(x: State) -> State:
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


@inline
def open_stream(seed: int, replicate: int, attempt: int) -> State:
    state = _mix(np.uint64(seed) * _STRIDE + _STRIDE)
    state = _mix(state + np.uint64(replicate) * _STRIDE)
    return _mix(state + np.uint64(attempt) * _STRIDE)


@inline
def uniform(stream: State, position: int) -> float:
    """The stream's number in [0, 1) at `position`."""
    bits = _mix(stream + np.uint64(position + 1) * _STRIDE)
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53
