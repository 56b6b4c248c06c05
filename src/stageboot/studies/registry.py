"""The studies that a config can name. Each is imported only when it is used."""

from pathlib import Path
from pkgutil import resolve_name

from stageboot.errors import InputError, suggestion
from stageboot.sources import ROOT
from stageboot.studies.base import Study

STUDIES = {
    "coverage": "coverage:Coverage",
    "ghps2019": "ghps2019:Ghps2019",
    "gw2002": "gw2002:Gw2002",
    "ps2011": "ps2011:Ps2011",
    "lms": "lms:Lms",
    "ps2024": "ps2024:Ps2024",
}


def study_class(name: str) -> type[Study]:
    if name not in STUDIES:
        raise InputError(f"unknown study {name!r}. {suggestion(name, STUDIES)}")
    return resolve_name(f"stageboot.studies.{STUDIES[name]}")


def published_file(study: str) -> Path:
    return ROOT / "data" / "published" / f"{study}.csv"
