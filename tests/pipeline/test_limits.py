"""Oversized work is refused from the config, before any job and in little memory."""

import json
import resource
import subprocess
import sys

import pytest
import yaml

from stageboot.pipeline.config.schema import parse_config
from stageboot.pipeline.plan.analyses import Plan
from stageboot.sources import ROOT

PLAN = """
import json, sys
from stageboot.pipeline.plan.analyses import load_plan
load_plan(json.load(sys.stdin), [])
"""
DATA = {"path": str(ROOT / "data" / "sp500_nasdaq.csv"), "columns": ["sp500"]}
WIDE = DATA | {"columns": [f"x{place}" for place in range(500)]}


def analysis(data, model, **keys):
    return {"analyses": {"big": {"data": data, "model": model, **keys}}}


def capped():
    resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9, 4 * 10**9))


@pytest.mark.parametrize(
    ("config", "message"),
    [
        (analysis(WIDE, "copula_garch"), "500 series, more than the limit of 200"),
        (analysis(WIDE, "dcc"), "500 series, more than the limit of 200"),
        (analysis(DATA, "garch", calibrate={"trials": 10**7}), "limit of 100,000"),
        (analysis(DATA, "garch", calibrate={"trials": 10**5, "shard_size": 1}), "limit of 20,000"),
        ({"studies": {"gw2002": {"trials": 10**7}}}, "limit of 1,000,000"),
    ],
    ids=["copula", "dcc", "trials", "jobs", "study"],
)
def test_one_message_names_the_limit(config, message):
    command, text = [sys.executable, "-c", PLAN], json.dumps(config)
    ended = subprocess.run(command, input=text, capture_output=True, text=True, preexec_fn=capped)
    [line] = ended.stderr.splitlines()
    assert ended.returncode == 1
    assert message in line


def test_real_use_is_within_the_limits():
    Plan(parse_config(yaml.safe_load((ROOT / "config" / "replication.yaml").read_text())))
    Plan(parse_config(analysis(WIDE, "mean")))
