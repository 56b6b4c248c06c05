"""The Clayton copula, in any dimension d. With a[i] = -log(u[i]),

    log c = sum(log(1 + j theta) for j < d) + (1 + theta) sum(a) - (d + 1 / theta) log S,
    S = sum(exp(theta a)) - (d - 1).

The largest a is taken out of S, so that nothing overflows.
"""

from stageboot.arrays import Floats
from stageboot.compiled.jet_memory import load, load_part, store_part, variable
from stageboot.compiled.jets import Jet, constant, exp, log, log1p, maximum, minimum, where
from stageboot.compiled.jit import inline, kernel
from stageboot.compiled.objective import Objective, Out, record, report
from stageboot.compiled.packs import LANES


@Objective
def likelihood(parameters: Floats, data: Floats, weights: Floats, out: Out) -> float:
    """The data are the a[i], with the largest in the first row."""
    theta, d = variable(parameters, 0), data.shape[0]
    offset = constant(0.0)
    for j in range(1, d):
        offset += log(1.0 + j * theta)
    power = d + 1.0 / theta
    total = constant(0.0)
    for t in range(0, weights.size, LANES):
        largest = load(data, (0, t))
        rest, others = (1 - d) * exp(-theta * largest), constant(0.0)
        for i in range(1, d):
            a = load(data, (i, t))
            rest += exp(theta * (a - largest))
            others += a
        term = offset + others + theta * (others - (d - 1) * largest) - power * log1p(rest)
        record(out, t, term)
        total += load(weights, t) * term
    return report(out, total)


@inline
def store_largest_first(data: Floats, row: int, t: int, values: Jet) -> None:
    """Fill `row` from t on, swapping with row 0 so that it keeps the largest so far."""
    if row:
        largest = load_part(data, (0, t))
        store_part(data, (0, t), maximum(values, largest))
        values = minimum(values, largest)
    store_part(data, (row, t), values)


@kernel("f2 f i F3")
def add_margin(tails: Floats, sign: float, row: int, data: Floats) -> None:
    """Put -log(u) in `row`, or -log(1 - u) if `sign` is -1, keeping the largest in row 0."""
    for b in range(len(data)):
        for t in range(0, data.shape[2], LANES):
            tail = sign * load_part(tails, (b, t))
            a = -where(tail < 0.0, tail, log1p(-exp(-maximum(tail, 0.5))))
            store_largest_first(data[b], row, t, a)
