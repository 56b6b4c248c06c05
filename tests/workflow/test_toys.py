"""Add a variance, a copula and a method as docs/architecture.md says, and run them."""

import shutil

import pandas as pd
from numpy.testing import assert_allclose
from workflow.project import ROOT, Project

# Each toy's new file, its registry's file and name, and the one line for it.
TOYS = {
    "toy_variance.py": (
        "models/margins/variances/toy.py",
        "models/margins/registry.py",
        "VARIANCES",
        '"toy": "stageboot.models.margins.variances.toy:ToyVariance",',
    ),
    "toy_copula.py": (
        "models/dependence/copulas/toy.py",
        "models/dependence/copulas/families.py",
        "FAMILIES",
        '"toy": "stageboot.models.dependence.copulas.toy:ToyCopula",',
    ),
    "toy_method.py": (
        "inference/methods/toy.py",
        "inference/methods/table.py",
        "METHODS",
        '"toy": Method(0, "mirrors", "It is fair.", "stageboot.inference.methods.toy:Mirror"),',
    ),
}


def test_each_is_one_file_and_one_line(tmp_path):
    prices = pd.read_csv(ROOT / "data" / "sp500_nasdaq.csv", index_col=0)[2200:2700]
    prices.to_csv(tmp_path / "prices.csv")
    analysis = {
        "data": {"path": "prices.csv", "columns": ["sp500", "nasdaq"], "transform": "log_return"},
        "model": {"type": "copula_garch", "variance": "toy", "copula": "toy"},
        "bootstraps": {name: {"method": name, "replications": 99} for name in ("toy", "fast")},
    }
    analysis["model"]["innovations"] = "normal"
    analysis["bootstraps"]["full"] = {"replications": 20}
    project = Project(tmp_path, {"analyses": {"toys": analysis}})
    project.edit_source()
    package = tmp_path / "src" / "stageboot"
    for toy, (file, registry, name, line) in TOYS.items():
        shutil.copy(ROOT / "tests" / "toys" / toy, package / file)
        before, opening, after = (package / registry).read_text().partition(f"\n{name} = {{\n")
        (package / registry).write_text(f"{before}{opening}    {line}\n{after}")

    project.run()

    folder = tmp_path / "results" / "toys"
    page = (folder / "report.html").read_text(encoding="utf-8")
    for words in ("sp500.share", "copula.theta", "It is fair.", "with mirrors in each."):
        assert words in page
    estimates = pd.read_parquet(folder / "estimates.parquet").set_index("parameter")["estimate"]
    toy, fast = (
        pd.read_parquet(folder / "bootstraps" / name / "draws.parquet")[estimates.index]
        for name in ("toy", "fast")
    )
    assert_allclose(toy - estimates, estimates - fast, atol=1e-9)
