"""Bootstrap inference for time-series models that are estimated in stages."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Names are imported on first use, so that a job or `stageboot --help` loads only what it needs.
_HOMES = {
    "read_table": "data.reader",
    "load": "pipeline.results",
    "Acd": "models.acd.model",
    "CopulaGarch": "models.copula_garch.model",
    "Dcc": "models.dcc.model",
    "Garch": "models.garch.model",
    "GeneratedRegressor": "models.generated_regressor.model",
    "LinearIv": "models.linear_iv.model",
    "Logit": "models.logit.model",
    "Mean": "models.mean",
    "Ols": "models.ols",
    "ScoreMoments": "models.score_moments",
    "TwoPass": "models.two_pass.model",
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
