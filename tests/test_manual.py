"""Run the manual's examples, and follow its links."""

import re
import shutil
from pathlib import Path

import manual
import pandas as pd
import pytest
import yaml
from matplotlib import pyplot

import stageboot as sb
from stageboot.pipeline.config.schema import Analysis, parse_config

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("*/README.md"))]
PAGES = [page for page in PAGES if not page.parent.name.startswith(".")]


def blocks(page, language):
    return [text for _, text in manual.blocks(page, language)]


def pages(chosen):
    return pytest.mark.parametrize("page", chosen, ids=lambda page: str(page.relative_to(ROOT)))


@pytest.fixture
def readers_folder(tmp_path, monkeypatch):
    """A checkout after a run, with the files that the pages suppose their reader to have."""
    (tmp_path / "data").symlink_to(ROOT / "data")
    shutil.copytree(ROOT / "tests/pipeline/format_1/results", tmp_path / "results")
    oil = "DATE,DCOILWTICO\n2019-12-27,61.76\n2019-12-30,61.66\n2019-12-31,61.14\n"
    (tmp_path / "DCOILWTICO.csv").write_text(oil)
    (tmp_path / "my_file.py").write_text(blocks(ROOT / "docs/own-model.md", "python")[0])
    monkeypatch.chdir(tmp_path)
    yield
    pyplot.close("all")


@pages([page for page in PAGES if blocks(page, "python")])
@pytest.mark.filterwarnings("ignore::stageboot.errors.StagebootWarning")
def test_python_examples_run(page, readers_folder):
    names = {"sb": sb, "__name__": "__main__"}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), names)
    assert set(names) > {"sb", "__name__", "__builtins__"}


@pytest.mark.filterwarnings("ignore::stageboot.errors.StagebootWarning")
def test_the_readme_shows_the_figures_that_its_example_prints(readers_folder, capsys):
    exec(blocks(ROOT / "README.md", "python")[0], {})
    (shown,) = blocks(ROOT / "README.md", "text")
    manual.assert_printed(shown, capsys.readouterr().out)


def test_the_table_of_coverage_is_that_of_the_stored_study():
    cells = pd.read_csv(ROOT / "docs/replication/coverage.csv").query("table == 1")
    rates = cells.pivot(index=["design", "metric"], columns="method", values="value")
    stored = rates[["symmetric", "robust", "robust-fast", "robust-sandwich"]].dropna().round(1)
    text = (ROOT / "docs/choosing.md").read_text(encoding="utf-8").replace("*", "")
    shown = re.findall(r"` \| (\S+) \| (\S+) \| (\S+) \| (\S+) \| \d\.\d\d \|$", text, re.M)
    assert sorted(map(tuple, stored.to_numpy())) == sorted(tuple(map(float, x)) for x in shown)


@pages([page for page in PAGES if blocks(page, "yaml")])
def test_config_examples_are_valid(page, readers_folder):
    example = yaml.safe_load((ROOT / "config/config.yaml").read_text())["analyses"]["equity"]
    for keys in map(yaml.safe_load, blocks(page, "yaml")):
        if keys.keys() & {"analyses", "studies"}:
            config = keys
        elif keys.keys() <= Analysis.model_fields.keys():
            config = {"analyses": {"mine": example | keys}}
        else:
            config = {"analyses": {"mine": example | {"bootstraps": {"mine": keys}}}}
        assert list(parse_config(config).analyses) == list(config.get("analyses", []))


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.M)
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


@pages(PAGES)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\(([\w./#-]+)\)", page.read_text(encoding="utf-8")):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link
