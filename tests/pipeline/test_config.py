import pickle
import re
import runpy

import pytest
import yaml

from stageboot.errors import InputError
from stageboot.pipeline.config.schema import parse_config
from stageboot.pipeline.plan.analyses import load_plan
from stageboot.resampling.schemes import KernelBlock
from stageboot.sources import ROOT

LEAST = {"data": {"path": "a.csv", "columns": ["a", "b"]}, "model": {"type": "copula_garch"}}


def analysis(**keys):
    return parse_config({"analyses": {"one": LEAST | keys}}).analyses["one"]


def test_only_data_and_model_are_required():
    found = {name: (b.options.method, b.replications) for name, b in analysis().bootstraps.items()}
    assert found == {"full": ("full", 999), "fast": ("fast", 9999)}
    assert analysis(bootstraps={}).bootstraps == {}


def test_a_bootstraps_keys_go_to_its_scheme_and_its_options():
    keys = {"scheme": "kernel_block", "kernel": "taper", "method": "k_step", "steps": 2}
    found = analysis(bootstraps={"b": keys}).bootstraps["b"]
    assert found.resampling == KernelBlock("taper")
    assert (found.options.method, found.options.steps) == ("k_step", 2)


def test_moving_average_defaults_to_kernel_blocks():
    found = analysis(bootstraps={"b": {"method": "moving_average"}}).bootstraps["b"]
    assert found.resampling == KernelBlock()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"level": 0.9}, "level: unknown key. Did you mean 'levels'?"),
        ({"levels": [95]}, "levels.0: should be less than 1, but is 95."),
        ({"levels": []}, "levels: "),
        ({"intervals": ["bca"]}, "intervals.0: should be 'robust'"),
        ({"model": {"type": "copula_grach"}}, "model.type: unknown model 'copula_grach'. Did you"),
        ({"model": {"copula": "t"}}, "model: needs a `type`"),
        ({"model": {"type": "dcc", "lag": 1}}, "model.lag: unknown key. Did you mean 'lags'?"),
        ({"model": {"type": "none.py:Model"}}, "model.type: cannot read the model's file none.py"),
        ({"bootstraps": {"b": {"lenght": 3}}}, "bootstraps.b.lenght: unknown key. Did you mean"),
        ({"bootstraps": {"b": {"length": 0}}}, "bootstraps.b.length: should be"),
        ({"bootstraps": {"b": {"bandwidth": 3}}}, "bootstraps.b.bandwidth: this key is for the"),
        ({"bootstraps": {"b": {"scheme": "moving"}}}, "bootstraps.b.scheme: unknown scheme. Did"),
        ({"bootstraps": {"b": {"method": "slow"}}}, "bootstraps.b.method: should be 'full'"),
        ({"bootstraps": {"b": {"replications": 10**9}}}, "bootstraps.b.replications: should be"),
        (
            {"bootstraps": {"b": {"replications": 10**6, "shard_size": 1}}},
            "bootstraps.b.shard_size: makes more than 20,000 jobs. Use at least 50.",
        ),
        ({"bootstraps": {"Naive": {}}}, "bootstraps.Naive: the results use this name"),
        ({"bootstraps": {"b": {}, "B": {}}}, "bootstraps.B: differs from 'b' only in case"),
        (
            {"functions": {"f": "a + 1"}, "bootstraps": {"b": {"functions": {"f": "a + 2"}}}},
            "bootstraps.b.functions.f: this name already stands for",
        ),
        ({"calibrate": {"bootstraps": ["fats"]}}, "calibrate: there is no bootstrap 'fats'"),
    ],
)
def test_a_mistake_is_named_by_its_path(keys, message):
    with pytest.raises(InputError, match=re.escape(f"analyses.one.{message}")):
        analysis(**keys)


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({}, "there is nothing to do"),
        ({"analysis": {}}, "analysis: unknown key. Did you mean 'analyses'?"),
        ({"analyses": {"studies": LEAST}}, "analyses.studies: the results use this name"),
        ({"output": "{x}", "analyses": {"one": LEAST}}, "output: should be a folder"),
        ({"studies": {"gw2003": None}}, "studies.gw2003: unknown study 'gw2003'. Did you mean"),
        ({"studies": {"gw2002": {"trails": 5}}}, "studies.gw2002.trails: unknown key. Did you"),
    ],
)
def test_mistakes_at_the_top(config, message):
    with pytest.raises(InputError, match=re.escape(message)):
        parse_config(config)


@pytest.mark.parametrize("name", ["../up", "a b", "a;b", "$x", "{x}", "<b>", "=1", "-r", "a\n", ""])
def test_a_name_must_be_a_safe_folder(name):
    with pytest.raises(InputError, match="becomes a folder"):
        parse_config({"analyses": {name: LEAST}})


def test_a_number_may_be_a_name():
    assert list(parse_config({"analyses": {2019: LEAST}}).analyses) == ["2019"]


def test_every_mistake_is_shown_at_once():
    one = {
        "data": {"path": "a.csv", "colums": ["a"], "transform": {"a": "logs"}},
        "model": {"type": "garch", "lags": -1, "varianse": "gjr"},
        "bootstraps": {"a b": {}, "b": {"replications": 1, "length": 0, "metod": "fast"}},
        "levels": [95, 0.9, 99],
    }
    with pytest.raises(InputError) as caught:
        parse_config({"sed": 1, "analyses": {"one": one, "logs": {"modle": "garch"}}})
    first, *lines = str(caught.value).splitlines()
    within = [
        "data.colums",
        "data.transform.a",
        "model.lags",
        "model.varianse",
        "levels.0",
        "levels.2",
    ]
    within += [f"bootstraps.{key}" for key in ("a b", "b.replications", "b.length", "b.metod")]
    others = ["sed", "analyses.logs", "analyses.logs.modle", "analyses.logs.data"]
    assert first == "14 mistakes."
    assert {line.strip().split(": ")[0] for line in lines} == {
        *others,
        *(f"analyses.one.{path}" for path in within),
    }
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_choices_may_have_capitals_and_hyphens_while_names_keep_theirs():
    def written(spell):
        return analysis(
            data={"path": "A.csv", "columns": ["T", "LOG"], "transform": {"LOG": spell("log")}},
            model={"type": spell("copula_garch"), "copula": spell("t"), "variance": spell("gjr")},
            bootstraps={
                "Fast": {"method": spell("moving_average"), "kernel": spell("qs")},
                "b": {"scheme": spell("moving_block"), "length": spell("politis_white")},
            },
            intervals=spell("symmetric"),
        )

    loud, usual = written(lambda word: word.upper().replace("_", "-")), written(str)
    assert loud.model_dump(exclude={"bootstraps"}) == usual.model_dump(exclude={"bootstraps"})
    assert loud.data.names == ["T", "LOG"]
    for name in ("Fast", "b"):
        assert loud.bootstraps[name].resampling == usual.bootstraps[name].resampling
        assert loud.bootstraps[name].options == usual.bootstraps[name].options


@pytest.mark.parametrize("file", sorted(ROOT.glob("config/*.yaml")), ids=lambda file: file.name)
def test_shipped_configs_are_valid_from_any_directory(file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plan = load_plan(yaml.safe_load(file.read_text()), [file])
    assert plan.analyses or plan.config.studies


def test_the_reference_page_is_up_to_date():
    page = (ROOT / "docs" / "config.md").read_text(encoding="utf-8")
    assert page == runpy.run_path(ROOT / "docs" / "config_page.py")["reference_page"](), (
        "run `make docs`"
    )
    assert not re.findall(r"^\| `\w+` \|[^|]*\|  \|$", page, re.MULTILINE), "a key has no meaning"
