import numpy as np
import pytest
from scipy import signal, stats

import stageboot as sb
from stageboot.longrun.hac import Hac

KERNELS = ["truncated", "triangular", "qs", "taper"]
SCHEMES = [
    *(sb.MovingBlock(length) for length in (1, 2, 7)),
    sb.MovingBlock(7, units=5),
    *(sb.CircularBlock(length) for length in (2, 7)),
    *(sb.StationaryBlock(length) for length in (1, 2.5, 7)),
    sb.NonoverlappingBlock(8),
    sb.NonoverlappingBlock(7, units=5),
    *(sb.KernelBlock(kernel, bandwidth) for kernel in KERNELS for bandwidth in (1, 2, 5.5)),
    sb.KernelBlock("triangular", 4, units=9),
]
every_scheme = pytest.mark.parametrize("scheme", SCHEMES, ids=repr)
N = 60


def bound(scheme, n=N):
    return scheme.resampler(n, scheme.choose(n, None).value)


def autoregression(n, seed=0):
    x = signal.lfilter([1], [1, -0.5], np.random.default_rng(seed).normal(size=n))
    return (x - x.mean())[:, None]


def plain_units(resampler, draw, b):
    """A row of weights for each unit that replicate b drew."""
    n, starts = resampler.n, draw.starts[b]
    if hasattr(resampler, "window"):
        padded = np.pad(resampler.window, n)
        return np.array([padded[len(padded) // 2 - centre :][:n] for centre in starts])
    lengths = draw.lengths[min(b, len(draw.lengths) - 1)]
    rows = [
        np.roll(np.arange(n) < size, start) for start, size in zip(starts, lengths, strict=True)
    ]
    return np.array(rows) * n / lengths.sum()


@every_scheme
def test_weights_and_sums_equal_those_of_the_drawn_units(scheme):
    resampler = bound(scheme)
    draw = resampler.draw(3, np.arange(4))
    terms = np.random.default_rng(1).normal(size=(4, 11, N))
    units = np.array([plain_units(resampler, draw, b) for b in range(4)])
    weights = units.sum(axis=1)
    np.testing.assert_allclose(resampler.weights(draw), weights, atol=1e-12)
    sums = terms @ units.transpose(0, 2, 1)
    np.testing.assert_allclose(resampler.unit_sums(draw, terms), sums, atol=1e-12)
    np.testing.assert_allclose(
        resampler.totaller(terms[0].T)(draw), weights @ terms[0].T, atol=1e-11
    )


def test_long_windows_by_fft_equal_the_plain_units():
    resampler = bound(sb.KernelBlock("qs", 3), 2000)
    draw = resampler.draw(3, np.arange(2))
    terms = np.random.default_rng(1).normal(size=(1, 2, 2000))
    units = plain_units(resampler, draw, 1)
    np.testing.assert_allclose(resampler.weights(draw)[1], units.sum(axis=0), atol=1e-11)
    np.testing.assert_allclose(resampler.unit_sums(draw, terms)[1], terms[0] @ units.T, atol=1e-11)


@pytest.mark.parametrize("scheme", [sb.MovingBlock(7), sb.CircularBlock(7), sb.StationaryBlock(7)])
def test_block_weights_are_counts_that_add_up_to_n(scheme):
    resampler = bound(scheme)
    weights = resampler.weights(resampler.draw(0, np.arange(200)))
    assert (weights == weights.round()).all()
    assert (weights.sum(axis=1) == N).all()


@every_scheme
def test_a_replicate_depends_on_the_seed_and_its_number_alone(scheme):
    resampler = bound(scheme)

    def weights(seed, replicates, attempt=0):
        return resampler.weights(resampler.draw(seed, np.array(replicates), attempt))

    assert (weights(5, range(300))[[17, 2]] == weights(5, [17, 2])).all()
    others = [weights(6, [17]), weights(5, [18]), weights(5, [17], 1), weights(17, [5])]
    assert all((other != weights(5, [17])).any() for other in others)


def test_nonoverlapping_blocks_give_carlsteins_variance():
    x, resampler = autoregression(N), bound(sb.NonoverlappingBlock(7))
    draw = resampler.draw(0, np.arange(40_000))
    assert set(draw.starts.ravel()) == set(range(0, 56, 7))
    means = resampler.rescale * resampler.totaller(x)(draw) / N
    assert means.var() == pytest.approx(7 * x[:56].reshape(8, 7).mean(axis=1).var() / N, rel=0.02)
    tilted = resampler.with_probabilities(np.arange(8.0))
    weights = tilted.weights(tilted.draw(0, np.arange(40_000)))
    np.testing.assert_allclose(weights.mean(axis=0), tilted.mean_weights(), atol=0.03)


def test_starts_are_uniform_and_independent_along_and_across_replicates():
    starts = bound(sb.MovingBlock(1), 20).draw(0, np.arange(20_000)).starts
    for pairs in (20 * starts[:, ::2] + starts[:, 1::2], 20 * starts[::2] + starts[1::2]):
        assert 0.001 < stats.chisquare(np.bincount(pairs.ravel())).pvalue < 0.999


@pytest.mark.parametrize(
    "scheme", [sb.MovingBlock(7), sb.CircularBlock(7), sb.KernelBlock("qs", 3)]
)
def test_units_are_drawn_with_their_probabilities(scheme):
    probabilities = np.arange(bound(scheme).pool) % 5.0
    resampler = bound(scheme).with_probabilities(probabilities)
    draw = resampler.draw(0, np.arange(40_000))
    counts, possible = np.bincount(draw.starts.ravel(), minlength=resampler.pool), probabilities > 0
    assert not counts[~possible].any()
    expected = probabilities[possible] * counts.sum() / probabilities.sum()
    assert stats.chisquare(counts[possible], expected).pvalue > 0.001
    np.testing.assert_allclose(resampler.weights(draw).mean(0), resampler.mean_weights(), atol=0.03)


@every_scheme
def test_the_variance_of_a_mean_is_that_implied_by_the_units_sums(scheme):
    n = 63  # Nine whole blocks of 7; blocks of 2 leave one short, which is allowed for below.
    x, resampler = autoregression(n), bound(scheme, n)
    draw = resampler.draw(1, np.arange(40_000))
    totals = resampler.totaller(x)(draw)[:, 0]
    if isinstance(scheme, sb.StationaryBlock):
        # Politis and Romano's exact formula, from the circular autocovariances.
        lags = np.arange(n)
        circular = np.array([x[:, 0] @ np.roll(x[:, 0], lag) for lag in lags])
        implied = 2 * ((1 - lags / n) * (1 - 1 / scheme.length) ** lags) @ circular - circular[0]
    else:
        implied = resampler.count * resampler.pool_sums(x).var()
        if (short := draw.lengths[0, -1]) != draw.lengths[0, 0]:
            implied += short * x[: resampler.pool].var() - implied / resampler.count
    assert totals.var() == pytest.approx(implied, rel=0.03)
    assert totals.mean() == pytest.approx(
        resampler.mean_weights() @ x[:, 0], abs=0.02 * totals.std()
    )


@pytest.mark.parametrize(
    ("scheme", "hac"),
    [
        (sb.MovingBlock(1), Hac("none")),
        (sb.MovingBlock(10), Hac("bartlett", 10)),
        (sb.MovingBlock(10, units=300), Hac("bartlett", 10)),
        (sb.CircularBlock(10), Hac("bartlett", 10)),
        (sb.KernelBlock("truncated", 1), Hac("bartlett", 3)),
        (sb.KernelBlock("truncated", 5.5), Hac("bartlett", 11)),
        (sb.KernelBlock("triangular", 1), Hac("none")),
        (sb.KernelBlock("triangular", 8), Hac("parzen", 16)),
        (sb.KernelBlock("qs", 2), Hac("qs", 2)),
        (sb.KernelBlock("qs", 6, units=500), Hac("qs", 6)),
        (sb.KernelBlock("taper", 12), None),
        (sb.StationaryBlock(10), None),
    ],
    ids=repr,
)
def test_in_a_long_sample_it_nears_the_hac_estimate(scheme, hac):
    n = 10_000
    x, resampler = autoregression(n), bound(scheme, n)
    totals = resampler.totaller(x)
    parts = [totals(resampler.draw(2, np.arange(b, b + 500))) for b in range(0, 8000, 500)]
    weights = resampler.lag_weights()
    sums = signal.correlate(x[:, 0], x[:, 0])[n - 1 :][: len(weights)]
    induced = 2 * weights @ sums - sums[0]
    assert np.var(parts) * resampler.rescale**2 == pytest.approx(induced, rel=0.05)
    if hac is not None:
        assert induced == pytest.approx(hac.estimate(x).total[0, 0], rel=0.01)
