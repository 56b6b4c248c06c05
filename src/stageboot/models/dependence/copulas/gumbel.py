"""The Gumbel copula, in any dimension d. With a[i] = -log(u[i]) and x^theta = sum(a^theta),

    log c = sum(a + (theta - 1) log(a)) - x - d theta log(x) + log P[d](x),
    P[0] = 1,    P[m + 1](x) = (x + m theta) P[m](x) - x P[m]'(x).

No coefficient of P is negative. The data are log(a), which is exact as u nears 1, and the largest
is taken out of the sum.
"""

import numpy as np

from stageboot.arrays import Floats
from stageboot.compiled.jet_memory import load, load_part, variable
from stageboot.compiled.jet_parts import WIDTH, keep, recall
from stageboot.compiled.jets import absolute, constant, exp, log, log1p, where
from stageboot.compiled.jit import kernel
from stageboot.compiled.objective import Objective, Out, record, report
from stageboot.compiled.packs import LANES
from stageboot.models.dependence.copulas.clayton import store_largest_first


@Objective
def likelihood(parameters: Floats, data: Floats, weights: Floats, out: Out) -> float:
    """The data are the log(a[i]), with the largest in the first row."""
    theta, d = variable(parameters, 0), data.shape[0]
    coefficients = np.empty((d + 1, WIDTH))
    keep(coefficients, 0, constant(0.0))
    for m in range(d):
        keep(coefficients, m + 1, constant(1.0))
        for k in range(m, 0, -1):
            own = (m * theta - k) * recall(coefficients, k, theta)
            keep(coefficients, k, own + recall(coefficients, k - 1, theta))
    index = 1.0 / theta
    total = constant(0.0)
    for t in range(0, weights.size, LANES):
        largest = load(data, (0, t))
        sum_a, gaps, rest = exp(largest), constant(0.0), constant(0.0)
        for i in range(1, d):
            log_a = load(data, (i, t))
            sum_a += exp(log_a)
            gaps += log_a - largest
            rest += exp(theta * (log_a - largest))
        spread = log1p(rest)
        x = exp(largest + spread * index)
        reduced = constant(1.0)  # P(x) / x, which does not vanish with x.
        for k in range(d - 1, 0, -1):
            reduced = reduced * x + recall(coefficients, k, theta)
        term = sum_a - x + (theta - 1.0) * gaps - (d - 1) * largest
        term += (index - d) * spread + log(reduced)
        record(out, t, term)
        total += load(weights, t) * term
    return report(out, total)


@kernel("f2 f i F3")
def add_margin(tails: Floats, sign: float, row: int, data: Floats) -> None:
    """Put log(-log(u)) in `row`, for 1 - u if `sign` is -1, keeping the largest in row 0."""
    for b in range(len(data)):
        for t in range(0, data.shape[2], LANES):
            tail = sign * load_part(tails, (b, t))
            a = -where(tail < 0.0, tail, log1p(-exp(-absolute(tail))))
            log_a = where(tail > 40.0, -tail, log(a))
            store_largest_first(data[b], row, t, log_a)
