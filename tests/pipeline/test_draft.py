"""`stageboot init` on files whose right reading is known because they were made from it."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from numpy.testing import assert_allclose

import stageboot as sb
from stageboot.data.reader import ingest
from stageboot.pipeline.cli.command import main
from stageboot.pipeline.config.project import CONFIG
from stageboot.pipeline.config.schema import parse_config

DAYS = pd.bdate_range("2015-01-01", periods=250, name="date")


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def quotes(seed, level=50):
    """Each day is a walk of 26 steps, of which the first is overnight."""
    steps = np.random.default_rng(seed).normal(0, 0.003, 26 * len(DAYS))
    walk = (level * np.exp(steps.cumsum())).reshape(-1, 26).round(3)
    table = {"open": walk[:, 0], "high": walk.max(1), "low": walk.min(1), "close": walk[:, -1]}
    return pd.DataFrame(table, DAYS)


def returns(prices):
    return 100 * np.diff(np.log(prices), axis=0)


def drafted(table, *keys, **how):
    table.to_csv("mine.csv", **how)
    assert main(["init", ".", "--data", "mine.csv", *(["--set", *keys] if keys else [])]) == 0
    analysis = parse_config(yaml.safe_load(CONFIG.read_text(encoding="utf-8"))).analyses["main"]
    return analysis, ingest(analysis.data)[0]


@pytest.mark.parametrize("seed", range(12))
def test_the_close_is_found_by_its_numbers(seed, capsys):
    rng, table = np.random.default_rng(seed), quotes(seed)
    table["before"] = table["close"].shift().bfill()
    table["mean"] = (table["high"] + table["low"] + table["close"]) / 3
    table["volume"] = rng.lognormal(12, 0.5, len(table)).round()
    table["worth"] = 1e6 * table["close"]
    right = table["close"]
    if seed % 2:
        right = table["adjusted"] = right * 0.99 ** (np.arange(len(table))[::-1] // 60)
    if seed % 3 == 0:
        table = table.drop(columns=["open", "mean"])[::-1]
    table = table[rng.permutation(table.columns)]
    analysis, data = drafted(table.set_axis(list("αβγδεζηθικ"[: table.shape[1]]), axis=1))
    assert analysis.model["type"] == "garch"
    assert_allclose(data["mine"], returns(right), atol=1e-9)
    assert "is the close" in capsys.readouterr().out


@pytest.mark.parametrize("form", ["wide", "long"])
def test_each_of_several_assets_gives_its_close(form):
    assets = {"A": quotes(1, 50), "B": quotes(2, 55), "C": quotes(3, 80)}
    if form == "wide":
        table = pd.concat([one.add_suffix(f" {name}") for name, one in assets.items()], axis=1)
    else:
        table = pd.concat([one.assign(ticker=name) for name, one in assets.items()])
    analysis, data = drafted(table)
    assert analysis.model["type"] == "copula_garch"
    closes = np.array([one["close"] for one in assets.values()]).T
    assert_allclose(data.sort_index(axis=1), returns(closes), atol=1e-9)


def test_series_that_merely_keep_an_order_are_not_quotes():
    level, *spreads = (quotes(seed, 1)["close"] for seed in range(4))
    table = pd.DataFrame({f"y{i}": level * 1.25**i * x**0.3 for i, x in enumerate(spreads)})
    assert list(drafted(table)[1]) == ["y0", "y1", "y2"]


def test_an_open_beside_its_close_is_left_out():
    assert list(drafted(quotes(0)[["open", "close"]].set_axis(["u", "v"], axis=1))[1]) == ["v"]


def test_calendars_constants_and_the_safe_rate_are_left_out_whatever_their_names(capsys):
    rng, rows = np.random.default_rng(0), np.arange(len(DAYS))
    table = {
        "a": 1950 + rows // 4,
        "b": 1 + rows % 4,
        "c": np.resize([930, 1000, 1030, 1100, 1130], len(rows)),
        "d": 7.5,
        "e": 0.3 + 0.2 * np.sin(rows / 20),
        "f": (1950 + rows / 12).round(2),
        "Mkt-RF": rng.normal(0.5, 4, len(rows)),
        "g": rng.normal(0, 3, len(rows)),
    }
    analysis, data = drafted(pd.DataFrame(table, DAYS))
    assert (list(data), analysis.data.transform) == (["Mkt-RF", "g"], "none")
    assert "'e' (a risk-free rate)" in capsys.readouterr().out


def test_a_negative_price_is_skipped_aloud(capsys):
    table = quotes(0)[["close"]]
    table.iloc[100] = -37.5
    assert_allclose(drafted(table)[1]["mine"], returns(table["close"].drop(DAYS[100])))
    assert "price -37.5" in capsys.readouterr().out


def test_the_readers_keys_are_used_and_kept():
    table = quotes(0).rename(columns={"open": "开盘"})
    keys = ["encoding=gbk", "separator=;", "decimal=,", "date_format=%y|%d|%m", "header=1"]
    how = {"encoding": "gbk", "sep": ";", "decimal": ",", "date_format": "%y|%d|%m"}
    data = drafted(table, *keys, "columns=[开盘]", "end=2015-06", **how)[1]
    assert_allclose(data["开盘"], returns(table["开盘"][:"2015-06"]))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ([], "add --set KEY=VALUE"),
        (["--set", "dayfirst=true"], "Did you mean 'day_first'?"),
        (["--set", "day_first"], "takes KEY=VALUE"),
        (["--set", "day_first=true", "columns=prise"], "Did you mean 'price'?"),
        (["--set", "day_first=true", "transform=cube"], "transform: should be"),
    ],
)
def test_a_key_that_is_lacking_or_wrong_starts_no_project(keys, message, capsys):
    Path("mine.csv").write_text("date,price\n02/03/2020,1.5\n03/04/2020,2.5\n04/04/2020,2.1\n")
    assert main(["init", "new", "--data", "mine.csv", *keys]) == 1
    assert message in capsys.readouterr().err
    assert not Path("new").exists()


@pytest.mark.filterwarnings("ignore::stageboot.errors.StagebootWarning")
def test_the_drafted_margins_pass_checks_that_the_default_ones_fail(shipped):
    analysis, data = drafted(pd.read_csv(shipped / "sp500_nasdaq.csv", index_col=0)[2500:3500])
    assert list(data) == ["sp500", "nasdaq"]
    assert sb.CopulaGarch("t").fit(data).checks()["rejected"].any()
    checks = analysis.estimator.fit(data).checks().set_index("check")
    assert not checks.loc[["residuals", "uniformity"], "rejected"].any()
