"""Bootstrap inference for time-series models that are estimated in stages."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Names are imported on first use, so that a job or `stageboot --help` loads only what it needs.
_HOMES = {
    "read_table": "data.reader",
    "load": "pipeline.store.loading",
    "Acd": "models.moments.acd.model",
    "CopulaGarch": "models.dependence.copulas.model",
    "Dcc": "models.dependence.dcc.model",
    "Garch": "models.margins.model",
    "GeneratedRegressor": "models.regressions.generated_regressor.model",
    "LinearIv": "models.moments.linear_iv.model",
    "Logit": "models.regressions.logit.model",
    "Mean": "models.regressions.mean",
    "Ols": "models.regressions.ols",
    "ScoreMoments": "models.moments.score_moments",
    "TwoPass": "models.regressions.two_pass.model",
    "LikelihoodModel": "models.user.likelihood",
    "LikelihoodStage": "models.user.likelihood",
    "MomentModel": "models.user.moments",
    "CircularBlock": "resampling.schemes",
    "KernelBlock": "resampling.schemes",
    "MovingBlock": "resampling.schemes",
    "StationaryBlock": "resampling.schemes",
    "StagebootError": "errors",
    "InputError": "errors",
    "EstimationError": "errors",
    "StagebootWarning": "errors",
    "BootstrapWarning": "errors",
    "DataWarning": "errors",
    "EstimationWarning": "errors",
}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'stageboot' has no attribute {name!r}")
    return getattr(import_module(f"stageboot.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
