"""The config: one source for its defaults, its validation and its reference page."""

import posixpath
import re
from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Field,
    field_validator,
    model_validator,
)

from stageboot.data.source import DataSource
from stageboot.errors import InputError, suggestion
from stageboot.inference.intervals.sensitivity import Sensitivity
from stageboot.inference.methods.table import METHODS
from stageboot.inference.options import (
    Functions,
    IntervalKind,
    Level,
    Options,
    Replications,
    Sandwich,
    Seed,
    Tests,
)
from stageboot.models.base import Model
from stageboot.models.registry import MODELS, build_model, model_class
from stageboot.outputs.settings import Forecast, Risk
from stageboot.pipeline.config.size import require_small
from stageboot.reporting.figures.settings import Figures
from stageboot.resampling.schemes import SCHEMES, Scheme
from stageboot.settings import Mistakes, SettingError, Settings, as_list, usual_spelling
from stageboot.studies.base import Study
from stageboot.studies.calibration_settings import Calibration
from stageboot.studies.registry import STUDIES, study_class

NAME_PATTERN = r"\w[\w-]{0,63}"
MAX_SHARDS = 20_000

_RESERVED_ANALYSES = ("studies", "logs")
_RESERVED_BOOTSTRAPS = ("naive", "sandwich", "asymptotic")
_DEFAULT_BOOTSTRAPS = {"full": {"method": "full"}, "fast": {"method": "fast", "replications": 9999}}


def _switched(value: Any) -> Any:
    """`true` is a section with its defaults, and `false` is none."""
    return {} if value is True else None if value is False else value


def _sorted_set(values: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(sorted(set(values)))


def _bad_names(given: dict[str, Any], key: str, reserved: tuple[str, ...]) -> Mistakes:
    """The names under `key` become folders, also on file systems that ignore letter case."""
    found = Mistakes()
    seen: dict[str, str] = {}
    for name in map(str, given[key]) if isinstance(given.get(key), Mapping) else ():
        if not re.fullmatch(NAME_PATTERN, name):
            problem = (
                "this name becomes a folder, so it must be 1 to 64 letters, digits, underscores "
                "or hyphens, and not start with a hyphen."
            )
        elif name.casefold() in reserved:
            problem = "the results use this name themselves. Choose another."
        elif (other := seen.setdefault(name.casefold(), name)) != name:
            problem = f"differs from {other!r} only in case. Rename one."
        else:
            continue
        found.append(((key, name), problem))
    return found


def _scheme_of(bootstrap: Mapping[str, Any]) -> Any:
    """The scheme that a bootstrap names, or else its method's."""
    method = usual_spelling(str(bootstrap.get("method")), METHODS)
    default = BootstrapConfig.model_fields["scheme"].default
    default = METHODS[method].scheme if method in METHODS else default
    return usual_spelling(bootstrap.get("scheme", default), SCHEMES)


def _keys_of(kind: type[Settings], given: Mapping[str, Any] | None) -> dict[str, Any]:
    return {key: value for key, value in (given or {}).items() if key in kind.model_fields}


class BootstrapConfig(Settings):
    """One bootstrap. The keys of its scheme and its options stand beside these."""

    model_config = ConfigDict(extra="allow")

    scheme: str = "moving_block"
    """Which units are drawn: one of the schemes below. For the method `moving_average`, the
    default is `kernel_block`."""

    replications: Replications = 999
    """How many replicates to draw. Raising it keeps the finished shards."""

    seed: Seed | None = None
    """Gives the draws that this seed gives in Python. By default, the config's `seed`."""

    shard_size: Annotated[int, Field(ge=1)] | None = None
    """Replicates in one job. It never changes the draws. By default, up to a minute's worth,
    judged by the method and the size of the data; after 20 shards, three times that."""

    @cached_property
    def resampling(self) -> Scheme:
        kind = SCHEMES[self.scheme]
        return kind(**_keys_of(kind, self.model_extra))

    @cached_property
    def options(self) -> Options:
        return Options(**_keys_of(Options, self.model_extra))

    @model_validator(mode="before")
    @classmethod
    def _with_scheme(cls, given: Any) -> Any:
        return {**given, "scheme": _scheme_of(given)} if isinstance(given, Mapping) else given

    @classmethod
    def _mistakes_in(cls, given: dict[str, Any]) -> Mistakes:
        """Those in the keys of the scheme and of the options."""
        found, scheme = Mistakes(), _scheme_of(given)
        parts: list[type[Settings]] = [Options]
        if is_known := isinstance(scheme, str) and scheme in SCHEMES:
            parts.insert(0, SCHEMES[scheme])
        elif isinstance(scheme, str):
            found.append((("scheme",), f"unknown scheme. {suggestion(scheme, SCHEMES)}"))
        known = [key for part in (cls, *parts) for key in part.model_fields]
        for key in [key for key in given if key not in known]:
            owners = [name for name, kind in SCHEMES.items() if key in kind.model_fields]
            if not owners:
                found.append(((key,), f"unknown key. {suggestion(key, known)}"))
            elif is_known:
                problem = f"this key is for the scheme {' or '.join(owners)}, not {scheme}."
                found.append(((key,), problem))
        for part in parts:
            with found.under():
                part(**_keys_of(part, given))
        return found

    @model_validator(mode="after")
    def _few_shards(self) -> Self:
        if self.shard_size and self.replications > MAX_SHARDS * self.shard_size:
            fewest = -(-self.replications // MAX_SHARDS)
            problem = f"makes more than {MAX_SHARDS:,} jobs. Use at least {fewest}."
            raise SettingError(("shard_size",), problem)
        return self


class Analysis(Settings):
    """One model on one data set."""

    data: DataSource
    """The files and columns to read."""

    model: dict[str, Any]
    """The model's `type`, and its own keys."""

    bootstraps: dict[str, BootstrapConfig] = Field(
        default=_DEFAULT_BOOTSTRAPS, validate_default=True
    )
    """Bootstraps by name. With `{}` there are none."""

    levels: Annotated[
        tuple[Level, ...],
        BeforeValidator(as_list),
        Field(min_length=1),
        AfterValidator(_sorted_set),
    ] = (0.95,)
    """Confidence levels, as fractions."""

    intervals: Annotated[tuple[IntervalKind, ...] | None, BeforeValidator(as_list)] = None
    """The kinds of bootstrap interval to report. By default, all that each bootstrap offers. One
    that offers none of these reports `symmetric`, or `profile` for `moving_average`. The report
    quotes `robust` only if it is among them."""

    functions: Functions = Field(default_factory=dict)
    """Expressions in the parameters, by name, to report beside them, such as
    `{gap: sp500.beta - nasdaq.beta}`."""

    tests: Tests = Field(default_factory=dict)
    """Hypotheses to test without a bootstrap, written as a bootstrap's `tests` are."""

    sandwich: Sandwich = Field(default_factory=Sandwich)
    """The long-run variance behind the `sandwich` standard errors, and behind the `tests` of a
    model that is estimated in stages."""

    sensitivity: Annotated[Sensitivity | None, BeforeValidator(_switched)] = Field(
        default_factory=Sensitivity
    )
    """Standard errors against the block length. `false` turns it off."""

    calibrate: Annotated[Calibration | None, BeforeValidator(_switched)] = None
    """Measure each interval's coverage by simulation. `true` turns it on with its defaults."""

    forecast: Annotated[Forecast | None, BeforeValidator(_switched)] = None
    """Forecast means, volatilities and dependence. `true` turns it on with its defaults."""

    risk: Annotated[Risk | None, BeforeValidator(_switched)] = None
    """A portfolio's value at risk and expected shortfall. `true` turns it on with its defaults."""

    figures: Figures = Field(default_factory=Figures)
    """What the figures show."""

    @cached_property
    def estimator(self) -> Model:
        return build_model(self.model)

    @field_validator("model", mode="before")
    @classmethod
    def _with_defaults(cls, given: Any) -> dict[str, Any]:
        """Spell out every key, so that writing down a default changes nothing."""
        given = {"type": given} if isinstance(given, str) else given
        if not isinstance(given, Mapping) or not isinstance(given.get("type"), str):
            raise ValueError("needs a `type`, as in {type: ols, formula: y ~ x}.")
        given, mistakes = _with_usual_type(given), Mistakes()
        with mistakes.under("type"):
            model_class(given["type"])
        mistakes.refuse()
        return {"type": given["type"], **build_model(given).model_dump(mode="json")}

    @field_validator("bootstraps", mode="before")
    @classmethod
    def _named_bootstraps(cls, given: Any) -> Any:
        return _empty_as_defaults(given)

    @classmethod
    def _mistakes_in(cls, given: dict[str, Any]) -> Mistakes:
        return _bad_names(given, "bootstraps", _RESERVED_BOOTSTRAPS)

    @model_validator(mode="after")
    def _functions_agree(self) -> Self:
        texts = dict(self.functions)
        for label, bootstrap in self.bootstraps.items():
            for name, text in bootstrap.options.functions.items():
                if texts.setdefault(name, text) != text:
                    path = ("bootstraps", label, "functions", name)
                    raise SettingError(path, f"this name already stands for {texts[name]!r}.")
        return self

    @model_validator(mode="after")
    def _can_calibrate(self) -> Self:
        mistakes = Mistakes()
        if self.calibrate:
            with mistakes.under("calibrate"):
                self.calibrate.check(self.estimator, self.bootstraps)
        mistakes.refuse()
        return self

    @model_validator(mode="after")
    def _can_look_ahead(self) -> Self:
        for key in ("forecast", "risk"):
            if getattr(self, key) and not self.estimator.looks_ahead:
                problem = f"the model {self.model['type']!r} has no volatility to look ahead with."
                raise SettingError((key,), problem)
        for name in (self.risk and self.risk.portfolio) or ():
            if name not in self.data.names:
                problem = f"there is no such series. {suggestion(name, self.data.names)}"
                raise SettingError(("risk", "portfolio", name), problem)
        return self


class Config(Settings):
    """What to run, and where its results go."""

    output: str = "results"
    """The folder for results. Relative paths start from the working directory."""

    seed: Seed = 0
    """The seed of everything that has none of its own."""

    analyses: dict[str, Analysis] = Field(default_factory=dict)
    """Analyses by name. A name is made of letters, digits, underscores and hyphens."""

    comparisons: dict[str, tuple[str, ...]] = Field(default_factory=dict)
    """By name, lists of analyses of the same rows whose log-likelihoods are to be compared."""

    studies: dict[str, Study] = Field(default_factory=dict)
    """Replications of the papers' Monte Carlo studies, by name. An empty entry is full size."""

    @field_validator("output")
    @classmethod
    def _plain_path(cls, path: str) -> str:
        if not path.strip() or re.search(r"[{}\x00-\x1f]", path):
            raise ValueError(f"should be a folder with no braces in its name, but is {path!r}.")
        return posixpath.normpath(posixpath.expanduser(path))

    @field_validator("analyses", mode="before")
    @classmethod
    def _named_analyses(cls, given: Any) -> Any:
        return {} if given is None else given

    @classmethod
    def _mistakes_in(cls, given: dict[str, Any]) -> Mistakes:
        return _bad_names(given, "analyses", _RESERVED_ANALYSES)

    @field_validator("studies", mode="before")
    @classmethod
    def _known_studies(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return {} if given is None else given
        studies, mistakes = {}, Mistakes()
        for written, keys in _empty_as_defaults(given).items():
            with mistakes.under(written):
                if (name := usual_spelling(written, STUDIES)) in studies:
                    raise InputError(f"the study {name!r} is listed twice. Remove one.")
                if not isinstance(keys, Mapping):
                    raise InputError(f"should be a mapping such as {{trials: 100}}, not {keys!r}.")
                studies[name] = study_class(name)(**keys)
        mistakes.refuse()
        return studies

    @field_validator("comparisons", mode="before")
    @classmethod
    def _named_comparisons(cls, given: Any) -> Any:
        given = {} if given is None else given
        for name in given if isinstance(given, Mapping) else ():
            if not re.fullmatch(NAME_PATTERN, name):
                raise SettingError((name,), "a name is made of letters, digits, _ and -.")
        return given

    @model_validator(mode="after")
    def _compares_analyses(self) -> Self:
        if self.comparisons and "comparisons" in self.analyses:
            raise SettingError(("analyses", "comparisons"), "its folder is taken. Rename it.")
        for label, names in self.comparisons.items():
            if unknown := [name for name in names if name not in self.analyses]:
                problem = (
                    f"there is no analysis {unknown[0]!r}. {suggestion(unknown[0], self.analyses)}"
                )
                raise SettingError(("comparisons", label), problem)
            if len(set(names)) < max(len(names), 2):
                raise SettingError(("comparisons", label), "needs two or more different analyses.")
        return self

    @model_validator(mode="after")
    def _has_work(self) -> Self:
        if not (self.analyses or self.studies):
            raise ValueError("there is nothing to do. Add an entry under `analyses` or `studies`.")
        return self


def _with_usual_type(model: Mapping[str, Any]) -> dict[str, Any]:
    found = {**model, "type": usual_spelling(model.get("type"), MODELS)}
    if found["type"] == "score_moments" and isinstance(found.get("of"), Mapping):
        found["of"] = _with_usual_type(found["of"])
    return found


def _empty_as_defaults(named: Any) -> Any:
    """In YAML, a name with nothing after it holds None."""
    if not isinstance(named, Mapping):
        return named
    return {name: {} if keys is None else keys for name, keys in named.items()}


def parse_config(given: Mapping[Any, Any]) -> Config:
    """The config as Snakemake loaded it, validated."""
    require_small(given, "it")
    return Config(**_text_keys(given))


def _text_keys(value: Any) -> Any:
    """YAML reads a key such as 2019 as a number."""
    if isinstance(value, Mapping):
        return {str(key): _text_keys(item) for key, item in value.items()}
    return [_text_keys(item) for item in value] if isinstance(value, list | tuple) else value
