import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import yaml

from stageboot.data.reader import ingest
from stageboot.pipeline.cli.command import main, snakemake_arguments
from stageboot.pipeline.config.project import CONFIG
from stageboot.pipeline.config.schema import parse_config
from stageboot.sources import ROOT


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def prices(shipped):
    return pd.read_csv(shipped / "sp500_nasdaq.csv", index_col=0)[:600]


def drafted(*files):
    """The model's type and the table that the drafted config leads to."""
    assert main(["init", ".", "--data", *files]) == 0
    analysis = parse_config(yaml.safe_load(CONFIG.read_text())).analyses["main"]
    return analysis.model["type"], ingest(analysis.data)[0]


@pytest.mark.parametrize("flag", ["--help", "--version"])
def test_help_and_version_import_nothing_heavy(flag):
    script = f"from stageboot.pipeline.cli.command import main; main(['{flag}'])"
    command = [sys.executable, "-X", "importtime", "-c", script]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "stageboot" in done.stdout
    imported = {line.split()[-1] for line in done.stderr.splitlines()}
    assert not imported & {"numpy", "pydantic", "snakemake", "yaml"}


def test_init_writes_the_example_and_never_overwrites(capsys):
    assert main(["init", "new"]) == 0
    assert ("new" / CONFIG).read_text() == (ROOT / CONFIG).read_text()
    assert Path("new/data/sp500_nasdaq.csv").is_file()
    ("new" / CONFIG).write_text("mine")
    assert main(["init", "new"]) == 1
    assert "exists already" in capsys.readouterr().err
    assert ("new" / CONFIG).read_text() == "mine"


def test_a_draft_takes_returns_of_prices_only(prices):
    table = pd.DataFrame({"a: #{b}": prices["sp500"], "no": prices["nasdaq"].pct_change()})
    table.to_csv("it's: mine.csv")
    model, data = drafted("it's: mine.csv")
    assert (model, list(data)) == ("copula_garch", ["a: #{b}", "no"])
    assert data["a: #{b}"].abs().max() < 20
    assert data["no"].iloc[-1] == pytest.approx(table["no"].iloc[-1])


@pytest.mark.parametrize(
    ("tickers", "kind"), [(["SPY"], "garch"), (["SPY", "^DAX"], "copula_garch")]
)
def test_a_draft_takes_each_quote_historys_close(prices, tickers, kind):
    for ticker, close in zip(tickers, (prices["sp500"], prices["nasdaq"]), strict=False):
        quotes = {"Open": close[::-1].to_numpy(), "Adj Close": close, "Volume": 10}
        pd.DataFrame(quotes).to_csv(f"{ticker}.csv")
    model, data = drafted(*(f"{ticker}.csv" for ticker in tickers))
    assert (model, list(data)) == (kind, ["spy", "dax"][: len(tickers)])
    assert data["spy"].iloc[0] == pytest.approx(
        100 * prices["sp500"].pct_change().iloc[1], rel=0.01
    )


def test_an_unreadable_file_starts_no_project(capsys):
    assert main(["init", "new", "--data", "none.csv"]) == 1
    assert "none.csv" in capsys.readouterr().err
    assert not Path("new").exists()


def test_run_needs_a_config(capsys):
    assert main(["run"]) == 1
    assert "stageboot init" in capsys.readouterr().err


def test_run_finds_the_slurm_profile_and_passes_the_rest_on():
    found = snakemake_arguments(None, "slurm", ["--configfile", "mine.yaml"])
    assert found[:2] == ["--profile", str(ROOT / "profiles" / "slurm")]
    assert found[-2:] == ["--configfile", "mine.yaml"]
    assert "--cores" not in found
