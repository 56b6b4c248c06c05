"""From a config to jobs: which there are, what each depends on, and what it should cost."""

import sys
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stageboot.errors import InputError, StagebootError, suggestion
from stageboot.inference.options import preferred
from stageboot.models.margins.limits import check_series
from stageboot.models.registry import MODELS, home
from stageboot.outputs.settings import Forecast, Risk
from stageboot.pipeline.config.loading import load_config
from stageboot.pipeline.config.project import CONFIG
from stageboot.pipeline.config.reading import read_config
from stageboot.pipeline.config.schema import MAX_SHARDS, Analysis, Config
from stageboot.pipeline.plan import costs
from stageboot.pipeline.plan.limits import check_jobs, check_study
from stageboot.pipeline.plan.rules import shard_files
from stageboot.pipeline.store.parquet import content_hash
from stageboot.pipeline.store.recipes import (
    BootstrapRecipe,
    DrawRecipe,
    InferenceRecipe,
    Keys,
    ModelRecipe,
    model_files,
    model_types,
)
from stageboot.pipeline.store.user_files import model_recipe
from stageboot.settings import Settings
from stageboot.sources import ROOT

if TYPE_CHECKING:
    from stageboot.pipeline.steps.ahead import Ahead
    from stageboot.pipeline.steps.fit import SeriesRecipe
    from stageboot.pipeline.steps.ingest import Ingestion


class AnalysisPlan:
    """The jobs of one analysis. Each `*_settings` holds all that its step depends on, no more."""

    def __init__(self, name: str, analysis: Analysis, config: Config) -> None:
        self.name, self.config, self.seed = name, analysis, config.seed
        self.folder = f"{config.output}/{name}"
        self.bootstraps = sorted(analysis.bootstraps)
        for path in analysis.data.paths:
            try:
                _require_file(name, Path(path).expanduser())
            except (OSError, RuntimeError) as error:  # Such as ~nobody, or too long a name.
                problem = getattr(error, "strerror", error)
                raise InputError(f"{name}: cannot look for {path[:200]!r}: {problem}") from None
        try:
            check_series(len(self.series))
            if trials := analysis.calibrate:
                check_jobs("calibration", -(-trials.trials // trials.shard_size))
        except InputError as error:
            raise InputError(f"{name}: {error}") from None

    @cached_property
    def data_files(self) -> list[str]:
        return sorted(str(Path(path).expanduser()) for path in self.config.data.paths)

    @property
    def data_inputs(self) -> list[str]:
        """The files to declare to Snakemake, which would take a brace for a wildcard."""
        return [file for file in self.data_files if "{" not in file]

    @cached_property
    def series(self) -> list[str]:
        """The columns with a first stage of their own. Files name them by position."""
        return self.config.estimator.first_stage_series(self.config.data.names)

    @cached_property
    def modules(self) -> tuple[str, ...]:
        """The model's modules, which no step imports by name."""
        named = [home(kind) for kind in model_types(self.config.model) if kind in MODELS]
        bases = [kind.__module__ for kind in type(self.config.estimator).__mro__]
        found = {*(one.split(":")[0] for one in named), *bases}
        return tuple(sorted(module for module in found if module.startswith("stageboot.")))

    @cached_property
    def size(self) -> costs.Size:
        own_code = bool(model_files(self.config.model))
        return costs.Size.of_files(self.data_files, len(self.config.data.names), own_code)

    @property
    def first_stage_files(self) -> list[str]:
        return [f"{self.folder}/first_stage/{place}.parquet" for place in range(len(self.series))]

    @property
    def draws_files(self) -> list[str]:
        return [f"{self.folder}/bootstraps/{name}/draws.parquet" for name in self.bootstraps]

    @property
    def result_files(self) -> list[str]:
        """All that `stageboot.load` reads."""
        tables = ("data", "estimates", "inference", "tests")
        return [f"{self.folder}/{table}.parquet" for table in tables] + self.draws_files

    @property
    def answer_files(self) -> dict[str, str]:
        wanted = {"forecasts": self.config.forecast, "risk": self.config.risk}
        wanted["past_risk"] = self.config.risk
        return {name: f"{self.folder}/{name}.parquet" for name in wanted if wanted[name]}

    @cached_property
    def band_bootstrap(self) -> str | None:
        """The one whose draws give the bands of paths, forecasts and risk."""
        runs = {name: (b.options, b.replications) for name, b in self.config.bootstraps.items()}
        return preferred(dict(sorted(runs.items()))) if runs else None

    @property
    def band_draws(self) -> list[str]:
        name = self.band_bootstrap
        return [f"{self.folder}/bootstraps/{name}/draws.parquet"] if name else []

    def ahead_settings(self, section: Forecast | Risk) -> "Ahead":
        keys, levels = section.model_dump(mode="json"), list(self.config.levels)
        return {"keys": keys, "levels": levels, "bootstrap": self.band_bootstrap}

    def ahead_cost(self, section: Forecast | Risk) -> costs.Cost:
        name = self.band_bootstrap
        draws = self.config.bootstraps[name].replications if name else 0
        return self.size.ahead(draws * len(self.config.levels), section.horizon)

    def shard_files(self, bootstrap: str) -> list[str]:
        given = self.config.bootstraps[bootstrap]
        folder = f"{self.folder}/bootstraps/{bootstrap}/shards"
        growth = 1 if given.shard_size else costs.SHARD_GROWTH
        return shard_files(folder, given.replications, self.shard_size(bootstrap), growth)

    def shard_size(self, bootstrap: str) -> int:
        given = self.config.bootstraps[bootstrap]
        usual = self.size.shard_size(given.options)
        return given.shard_size or max(usual, -(-given.replications // MAX_SHARDS))

    def shard_cost(self, bootstrap: str, start: str, stop: str) -> costs.Cost:
        return self.size.shard(self.config.bootstraps[bootstrap].options, int(stop) - int(start))

    def results_cost(self) -> costs.Cost:
        """The cost of a job that holds the fit and all draws."""
        return self.size.results(sum(one.replications for one in self.config.bootstraps.values()))

    def ingest_settings(self) -> "Ingestion":
        data = self.config.data
        # Snakemake goes by dates, and would miss a file that was swapped for an older one.
        content = content_hash(self.data_files)
        return {"data": data.model_dump(mode="json"), "names": data.names, "content": content}

    @cached_property
    def model_settings(self) -> ModelRecipe:
        return model_recipe(self.config.model)

    def first_stage_settings(self, place: str) -> "SeriesRecipe":
        return {**self.model_settings, "series": self.series[int(place)]}

    def shard_settings(self, bootstrap: str) -> DrawRecipe:
        given = self.config.bootstraps[bootstrap]
        options = given.options.model_dump(mode="json")
        options["functions"] = self.functions if given.options.studentize else {}
        options["sandwich"] = given.options.sandwich and _changes(given.options.sandwich)
        scheme = {"type": given.scheme, **given.resampling.model_dump(mode="json")}
        seed = self.seed if given.seed is None else given.seed
        return {"scheme": scheme, "options": options, "seed": seed}

    def gather_settings(self, bootstrap: str) -> BootstrapRecipe:
        replications = self.config.bootstraps[bootstrap].replications
        return {**self.shard_settings(bootstrap), "replications": replications}

    def inference_settings(self) -> InferenceRecipe:
        config = self.config
        return {
            "levels": list(config.levels),
            "intervals": None if config.intervals is None else list(config.intervals),
            "sandwich": _changes(config.sandwich),
            "functions": self.functions,
            "tests": {name: _changes(test) for name, test in config.tests.items()},
            "bootstraps": {name: self.gather_settings(name) for name in self.bootstraps},
        }

    @cached_property
    def functions(self) -> dict[str, str]:
        """The analysis's functions and those of its bootstraps: every source reports them all."""
        found = dict(self.config.functions)
        for bootstrap in self.config.bootstraps.values():
            found |= bootstrap.options.functions
        return found


class Plan:
    """A validated config. `plan[wildcards]` is the plan of the analysis that a job belongs to."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.analyses = {
            name: AnalysisPlan(name, config.analyses[name], config)
            for name in sorted(config.analyses)
        }
        for name, study in config.studies.items():
            check_study(name, study)

    def __getitem__(self, wildcards: Any) -> AnalysisPlan:
        return self.analyses[wildcards.analysis]

    def comparison_cost(self, name: str) -> costs.Cost:
        each = [self.analyses[one].size.fit() for one in self.config.comparisons[name]]
        return costs.Cost(*map(sum, zip(*each, strict=True)))

    @property
    def analysis_pattern(self) -> str:
        """What the wildcard `analysis` may match."""
        return "|".join(self.analyses) or "(?!)"

    @property
    def result_files(self) -> list[str]:
        return [file for analysis in self.analyses.values() for file in analysis.result_files]


def default_config() -> Path:
    """The working directory's own config, or else the example."""
    file = CONFIG if CONFIG.is_file() else ROOT / CONFIG
    try:
        read_config(file)  # Snakemake reads it next, and has no good words for a faulty one.
    except StagebootError as error:
        sys.exit(f"Error in the config: {error}")
    return file


def load_plan(config: Mapping[str, Any], files: Sequence[str | Path]) -> Plan:
    """The plan of the config that Snakemake read from `files`, or an exit with one message."""
    shipped = any(Path(file).resolve().parent == (ROOT / CONFIG).resolve().parent for file in files)
    try:
        return Plan(load_config(_from_root(config) if shipped else config, files))
    except StagebootError as error:
        sys.exit(f"Error in the config: {error}")


def _from_root(value: Any, key: str = "") -> Any:
    """A shipped config finds its data and models beside the Snakefile, from any directory."""
    if isinstance(value, Mapping):
        return {name: _from_root(item, name) for name, item in value.items()}
    if key in ("path", "type") and isinstance(value, str):
        file = value.split(":")[0]
        if not Path(file).exists() and (ROOT / file).is_file():
            return str(ROOT / value)
    return value


def _changes(settings: Settings) -> Keys:
    return settings.model_dump(mode="json", exclude_defaults=True)


def _require_file(analysis: str, path: Path) -> None:
    if path.is_file():
        return
    others = sorted(str(one) for one in path.parent.glob("*") if one.is_file())
    hint = suggestion(str(path), others) if others else f"Paths start from {Path.cwd()}."
    raise InputError(f"{analysis}: there is no data file {str(path)!r}. {hint}")
