"""Tables 4 and 5 and Figure 1 of La Vecchia, Moor and Scaillet: daily trading volumes."""

from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd

from stageboot.arrays import Floats
from stageboot.errors import InputError, StagebootError
from stageboot.estimation.moments.settings import Smoothing
from stageboot.inference.moving_average.method import MovingAverage
from stageboot.inference.moving_average.resampled import Regions
from stageboot.inference.options import Options
from stageboot.models.moments.acd.model import Acd
from stageboot.resampling.schemes import KernelBlock
from stageboot.results.wrapper import inner
from stageboot.studies.base import Curves, Design, Extras
from stageboot.studies.cells import Cell, Measured

TICKERS = ("BAC", "JPM", "MSFT", "KO", "UL")
YEARS = (2005, 2008, 2018)
LEVEL = 0.95
BANDWIDTH = 3
"""The paper gives no bandwidth for these data. This is the first of its simulations."""

HOW_TO_GET_THEM = (
    "Tables 4 and 5 and Figure 1 need volumes that we may not ship. Download the daily history of "
    f"{', '.join(TICKERS)} for {', '.join(map(str, YEARS))} from Yahoo Finance, stack it in one "
    "CSV file with the columns date (YYYY-MM-DD), ticker and volume (in shares), and give its "
    "path as studies.lms.volumes."
)

_COLUMNS = ["date", "ticker", "volume"]


def application(path: str, replications: int, seed: int) -> Extras:
    volumes, scheme = _read(path), KernelBlock(kernel="qs", bandwidth=BANDWIDTH)
    model = Acd(estimator="et", smoothing=Smoothing(kernel="qs", bandwidth=BANDWIDTH))
    cells: list[Cell] = []
    figures, notes = {}, []
    for year, ticker in product(YEARS, TICKERS):
        label = Design(ticker=ticker, year=year).label
        own = volumes[(volumes["ticker"] == ticker) & (volumes["date"].dt.year == year)]
        millions = own["volume"].to_numpy() / 1e6
        try:
            fit = inner(model.estimate({ticker: millions}))
            options = Options(method="moving_average", variance_at="tested_centred")
            method = MovingAverage(fit, scheme, options)
            boot = Regions(method, method.run(seed, 0, replications), seed)
        except StagebootError as error:
            notes.append(f"{ticker} in {year} is left out of Tables 4 and 5: {error}")
            continue
        for metric, value in _summary(millions).items():
            cells.append(Cell(4, label, "sample", metric, Measured(float(value))))
        cells += [Cell(5, label, *cell) for cell in _slices(boot)]
        if (ticker, year) == ("UL", 2005):
            figures["figure_1"] = _figure(boot)
    return Extras(cells, figures=figures, notes=notes)


def _read(path: str) -> pd.DataFrame:
    try:
        table = pd.read_csv(path, usecols=_COLUMNS, dtype={"volume": float})
        table["date"] = pd.to_datetime(table["date"], format="%Y-%m-%d")
    except (OSError, ValueError) as error:
        reason = str(error).splitlines()[0].rstrip(".")
        raise InputError(
            f"cannot read the volumes in {path}: {reason}. {HOW_TO_GET_THEM}"
        ) from None
    if len(twice := table[table.duplicated(_COLUMNS[:2])]):
        date, ticker = twice.iloc[0][_COLUMNS[:2]]
        raise InputError(f"{path} has two rows for {ticker} on {date:%Y-%m-%d}. Remove one.")
    return table.sort_values("date")


def _summary(x: Floats) -> dict[str, float]:
    first, median, third = np.percentile(x, [25, 50, 75])
    standardised = (x - x.mean()) / x.std(ddof=1)
    return {
        "min": x.min(),
        "max": x.max(),
        "median": median,
        "mean": x.mean(),
        "iqr": third - first,
        "sd": x.std(ddof=1),
        "skewness": np.mean(standardised**3),
        "excess_kurtosis": np.mean(standardised**4) - 3,
    }


def _slices(boot: Regions) -> Iterator[tuple[str, str, Measured]]:
    """Where a slice is in pieces, the one nearest to the estimate."""
    for name in ("beta1", "beta2"):
        estimate = float(boot.fit.estimates[boot.fit.names.index(name)])
        yield "ET", name, Measured(estimate)
        for method, region in (("Asy", "wald"), ("FMB", "exact")):
            pieces = boot.region(region).intervals(LEVEL, "slice", of=name)
            gaps = np.maximum(pieces["lower"] - estimate, estimate - pieces["upper"])
            piece = pieces.iloc[int(np.argmin(gaps.fillna(np.inf)))]
            for end in ("lower", "upper"):
                yield method, f"{name}_slice_{end}", Measured(piece[end], piece[f"{end}_mc_error"])


def _figure(boot: Regions) -> Curves:
    curves = boot.confidence_curves("beta1").query("curve != 'slice'")
    columns = {"series": curves["curve"], "x": curves["value"], "y": curves["p_value"]}
    span = [curves["value"].min(), curves["value"].max()]
    line = pd.DataFrame({"series": f"{1 - LEVEL:.0%}", "x": span, "y": 1 - LEVEL})
    frame = pd.concat([pd.DataFrame(columns), line], ignore_index=True).assign(panel="")
    return Curves("Confidence curves for beta1 of Unilever in 2005", frame, "beta1", "p-value")
