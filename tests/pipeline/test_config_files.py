"""A config as it is saved, and as the command line changes it."""

import json
import os
import resource
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from stageboot.errors import InputError
from stageboot.pipeline.cli.command import main
from stageboot.pipeline.config.loading import load_config
from stageboot.pipeline.config.project import CONFIG
from stageboot.pipeline.config.reading import read_config
from stageboot.pipeline.config.schema import parse_config
from stageboot.sources import ROOT

TEXT = """# Données
seed: 7
analyses:
  main:
    data: {path: a.csv, columns: [a]}
    model: garch
"""
NESTINGS = {
    "lists": lambda name: "[" + ", ".join([name] * 10) + "]",
    "mappings": lambda name: "{" + ", ".join(f"k{i}: {name}" for i in range(10)) + "}",
    "merges": lambda name: "{<<: [" + ", ".join([name] * 10) + "]}",
}


@pytest.fixture(autouse=True)
def _project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "execv", lambda *_: pytest.fail("Snakemake was started"))
    CONFIG.parent.mkdir()


def read(text):
    CONFIG.write_bytes(text.encode())
    return read_config(CONFIG).values


def aliases(kind):
    lines = [f"a{i}: &a{i} {NESTINGS[kind](f'*a{i - 1}')}" for i in range(1, 13)]
    return "\n".join(["a0: &a0 {k: 1}", *lines])


def snakemake(*arguments):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (4 * 2**30, 4 * 2**30))

    command = [sys.executable, "-m", "snakemake", "-s", ROOT / "Snakefile", "-n", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, preexec_fn=cap, check=False)
    return done.returncode, done.stdout + done.stderr


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-be", "utf-32", "cp1252", "mac-roman"])
@pytest.mark.parametrize("arguments", [[], ["--configfile", str(CONFIG), "-n"], ["-d", "."]])
def test_run_says_how_to_save_a_config(encoding, arguments, capsys):
    CONFIG.write_bytes(TEXT.encode(encoding))
    assert main(["run", *arguments]) == 1
    assert "Save it as UTF-8" in capsys.readouterr().err


def test_what_snakemake_reads_is_not_refused():
    expected = yaml.safe_load(TEXT)
    assert read("\ufeff" + TEXT.replace("\n", "\r\n")) == expected
    assert read(json.dumps(expected, indent="\t")) == expected
    assert read("a: b\u00a0c  # d:\u00a0\te\nf: '\u00a0\t'") == {"a": "b\u00a0c", "f": "\u00a0\t"}
    assert read("a: &x {b: 1}\nc: {<<: *x, b: 2}") == {"a": {"b": 1}, "c": {"b": 2}}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("    ", "\t", "a tab on lines 5, 6"),
        ("seed: ", "seed:\t", "a tab on line 2"),
        ("    model", "\u00a0" * 4 + "model", "invisible space on line 6"),
        ("seed: ", "seed:\u00a0", "invisible space on line 2"),
        ("path: ", "path:\u00a0", "invisible space on line 5"),
        ("garch", "garch\u200b", "invisible space on line 6"),
        ("[a]", "[a], end: 2019-02-30", "'2019-02-30' on line 5, which is no possible date"),
        ("[a]", "[a", "not valid YAML on line 5"),
        ("7", "\x07", "control character on line 2"),
        ("7", "[" * 2000, "limit of 50 levels"),
        ("7", "&a [*a]", "limit of 100,000 values"),
        (TEXT, "", "should hold keys"),
    ],
    ids=lambda text: ascii(text[:20]),
)
def test_a_faulty_file_is_refused_with_its_line(old, new, message):
    with pytest.raises(InputError, match=message):
        read(TEXT.replace(old, new))


def test_a_repeated_key_is_listed_with_the_other_mistakes():
    with pytest.raises(InputError, match=r"'seed' twice, on lines 2 and 7.*\n.*seed: should be"):
        load_config(read(TEXT + "seed: -1"), [CONFIG])


@pytest.mark.parametrize("kind", NESTINGS)
def test_nested_aliases_are_refused(kind, capsys):
    CONFIG.write_text(aliases(kind))
    assert main(["run"]) == 1
    assert "limit of 100,000 values" in capsys.readouterr().err


def test_aliases_that_others_have_read_are_refused():
    with pytest.raises(InputError, match="limit of 100,000 values"):
        parse_config(yaml.safe_load(aliases("mappings")))


@pytest.mark.parametrize(
    ("kind", "arguments"), [("mappings", []), ("lists", ["--configfile", str(CONFIG)])]
)
def test_plain_snakemake_refuses_nested_aliases(kind, arguments):
    CONFIG.write_text(aliases(kind))
    code, said = snakemake(*arguments)
    assert code
    assert "limit of 100,000 values" in said
    assert "Traceback" not in said


def test_the_command_lines_texts_become_switches_and_numbers():
    given = read(TEXT.replace("[a]", "[a], value_column: 'true'"))
    changes = "{date: false, header: 2, columns: [007, 7203, null], start: null}"
    given["analyses"]["main"]["data"] |= yaml.load(changes, yaml.BaseLoader)
    data = load_config(given, [CONFIG]).analyses["main"].data
    assert (data.date, data.header, data.start) == (False, 2, None)
    assert (data.columns, data.value_column) == (["007", "7203", "null"], "true")


def test_a_nested_false_removes_its_job():
    CONFIG.write_text(TEXT, encoding="utf-8")
    Path("a.csv").write_text("a\n1\n2\n")
    change = "analyses={main: {sensitivity: %s, model: {type: GARCH, lags: 2}}}"
    for switch in (True, False):
        code, said = snakemake("--quiet", "rules", "--config", change % str(switch).lower())
        assert code == 0, said
        assert ("\nsensitivity " in said) == switch
