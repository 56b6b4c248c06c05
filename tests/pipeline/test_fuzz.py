"""Mutated configs, formulas and expressions are taken, or refused by a StagebootError.

Set STAGEBOOT_FUZZ_SECONDS for a long run, which the four kinds of input share. Each case has its
own seed, so a failure can be replayed by its number.
"""

import copy
import datetime
import itertools
import os
import random
import re
import signal
import time
from functools import cache

import numpy as np
import pytest
import yaml

from stageboot.errors import StagebootError
from stageboot.estimation.expressions import Expression, Restrictions
from stageboot.models.regressions.formula import design_matrices, parse_formula
from stageboot.models.regressions.ols import Ols
from stageboot.pipeline.config.loading import load_config
from stageboot.pipeline.config.reading import read_config
from stageboot.pipeline.config.schema import Analysis, parse_config
from stageboot.settings import Settings
from stageboot.sources import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::stageboot.errors.StagebootWarning")

SECONDS = float(os.environ.get("STAGEBOOT_FUZZ_SECONDS", "0"))
HUNG = 20  # Seconds of processor time, for a case that takes milliseconds.

PIECES = [
    *"()[]{}:,~+-*/^=<>!&|%#@`'\"\\.?_ \t\n\r\0\x7f\x85\u00a0\u200b\u2028\ufeffé²٣β\U0001d465",
    *["**", "1e999", "0", "1", "-1", "007", "1_0", "0x", "1j", "9" * 30, "9" * 5000, "()", "``"],
    *["lag(", "diff(", "I(", "C(", "log(", "k=", "pi", "lambda", "_0_", "None", "True", ", 2"],
    *["&a ", "*a", "<<: ", "!!int ", "!!set ", "!!binary ", "- ", ": ", "---\n", "2019-02-30"],
]
VALUES = [
    *[None, True, False, 0, 1, -1, 2, 10**30, 0.5, -0.0, 1e308, float("nan"), float("inf")],
    *["", " ", "auto", "GARCH", "false", "a\0b", "\ud800", "~x", "x.py:Y", "y ~ x", "é" * 300],
    *[[], {}, [[]], [None], [1, 2], ["a", "a"], {"a": None}, {1: 2}, {"type": []}, b"a", {1}],
    *[datetime.date(2019, 1, 1), datetime.datetime(2019, 1, 1, 12), "0000", "2019-01-01 24:00"],
]
FORMULAS = [
    "y ~ x + lag(y) + lag(x, k=2)",
    "I(y > 0) ~ 0 + log(abs(x)) * C(g) - x:z",
    "diff(y, 2) ~ (x + z + `a b`) ** 2 + {x / z}",
    "y ~ I(-x ** 2 + 1.5e-3) + np.sqrt(z) / x",
]
EXPRESSIONS = [
    "a.alpha + a.beta",
    "log(0.5) / log(a.alpha + b) - 2 ^ -b",
    "2 / pi * asin(`odd name`) = sqrt(abs(b)) ** 1e-2",
    "a.alpha = (1 - b) * tanh(+a.beta)",
]


def mutated(text, rng):
    parts = re.findall(r"\w+|.", text, re.DOTALL)
    for _ in range(rng.choice([1, 1, 2, 4])):
        start = rng.randrange(len(parts) + 1)
        stop = start + rng.choice([0, 1, 1, 2, 5])
        again = parts[start:stop] * rng.choice([2, 2, 2, 60, 1200])
        other = [rng.choice(parts or PIECES)]
        parts[start:stop] = rng.choice(
            [[], [rng.choice(PIECES)], [rng.choice(PIECES)], other, again]
        )
    return "".join(parts)[:30_000]


@cache
def configs():
    """Each analysis and study of the shipped configs, as a config of its own."""
    shipped = [yaml.safe_load(file.read_bytes()) for file in sorted(ROOT.glob("config/*.yaml"))]
    return [
        {"seed": 1, "output": "results", section: {name: keys}}
        for config in shipped
        for section in ("analyses", "studies")
        for name, keys in config.get(section, {}).items()
    ]


@cache
def all_keys():
    kinds = [Settings]
    for config in configs():
        parse_config(config)  # This imports their models and studies.
    for kind in kinds:
        kinds += [one for one in kind.__subclasses__() if one.__module__.startswith("stageboot")]
    return sorted({key for kind in kinds for key in kind.model_fields})


def places(value):
    keys = list(value) if isinstance(value, dict) else range(len(value))
    for key in keys:
        yield value, key
        if isinstance(value[key], dict | list):
            yield from places(value[key])


@cache
def written_out():
    """The same with their defaults, so that every key is there to be changed."""
    found = copy.deepcopy(configs())
    for config in found:
        valid = parse_config(config)
        for name, study in valid.studies.items():
            config["studies"][name] = study.model_dump(mode="json")
        for name, analysis in valid.analyses.items():
            keys = config["analyses"][name] = Analysis.model_dump(analysis, mode="json")
            for label, one in analysis.bootstraps.items():
                for part in (one.resampling, one.options):
                    keys["bootstraps"][label] |= part.model_dump(mode="json")
    return found


def config_text(rng, file):
    text = yaml.safe_dump(rng.choice(configs()), default_flow_style=rng.choice([None, False]))
    encoding = rng.choice(["utf-8"] * 20 + ["utf-8-sig", "utf-16", "cp1252"])
    content = mutated(text, rng).encode(encoding, "replace")
    file.write_bytes(content)
    return content, lambda: load_config(read_config(file).values, [file])


def config_values(rng, _):
    config = copy.deepcopy(rng.choice(configs() + written_out()))
    for _ in range(rng.choice([1, 1, 2, 3])):
        (holder, key), (donor, other) = rng.choices(list(places(config)), k=2)
        value = copy.deepcopy(rng.choice([rng.choice(VALUES)] * 3 + [donor[other]]))
        if isinstance(holder[key], str) and rng.random() < 0.4:
            value = mutated(holder[key], rng)
        elif isinstance(holder, dict) and rng.random() < 0.2:
            if rng.random() < 0.5:
                value = holder.pop(key)
            key = rng.choice([rng.choice(all_keys()), mutated(str(key), rng), 7, None])
        holder[key] = value
    return config, lambda: load_config(config, [])


def formula(rng, _):
    text, numbers = mutated(rng.choice(FORMULAS), rng), np.random.default_rng(0)
    data = {name: numbers.uniform(1, 2, 40) for name in ("y", "x", "z", "a b")}
    data["g"] = np.arange(40.0) % 3
    return text, lambda: design_matrices(data, *parse_formula(Ols(text).formula))


def expression(rng, _):
    text = mutated(rng.choice(EXPRESSIONS), rng)

    def use():
        parsed = Restrictions([text]) if "=" in text else Expression(text)
        function = parsed.bind(["a.alpha", "a.beta", "b", "odd name"])
        theta = np.array([[0.1, 0.8, 0.3, 0.5], [0, -1, 2, 0]])
        assert function.jacobian(theta).shape == (*function.value(theta).shape, 4)

    return text, use


@pytest.fixture
def watchdog():
    previous = signal.signal(signal.SIGPROF, lambda *_: pytest.fail("This case hangs."))
    yield lambda: signal.setitimer(signal.ITIMER_PROF, HUNG)
    signal.setitimer(signal.ITIMER_PROF, 0)
    signal.signal(signal.SIGPROF, previous)


@pytest.mark.parametrize("make", [config_text, config_values, formula, expression])
def test_the_only_exception_is_ours(make, tmp_path, monkeypatch, watchdog):
    monkeypatch.chdir(ROOT)
    end, outcomes, faults = time.monotonic() + SECONDS / 4, set(), {}
    for case in itertools.count():
        if case >= 300 and time.monotonic() > end:
            break
        given, use = make(random.Random(case), tmp_path / "config.yaml")
        watchdog()
        try:
            use()
            outcomes.add("taken")
        except StagebootError:
            outcomes.add("refused")
        except (Exception, pytest.fail.Exception) as error:
            faults.setdefault(repr(error)[:60], f"case {case}: {error!r:.200} for {given!a:.600}")
    print(f"{case:,} cases")
    assert not faults, "\n".join(faults.values())
    assert outcomes == {"taken", "refused"}
