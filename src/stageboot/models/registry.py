"""The models that a config can name. Each is imported only when it is used."""

from collections.abc import Mapping
from pkgutil import resolve_name
from typing import Any

from stageboot.errors import InputError, suggestion
from stageboot.models.base import Model

MODELS = {
    "copula_garch": "dependence.copulas.model:CopulaGarch",
    "garch": "margins.model:Garch",
    "dcc": "dependence.dcc.model:Dcc",
    "mean": "regressions.mean:Mean",
    "ols": "regressions.ols:Ols",
    "logit": "regressions.logit.model:Logit",
    "two_pass": "regressions.two_pass.model:TwoPass",
    "generated_regressor": "regressions.generated_regressor.model:GeneratedRegressor",
    "linear_iv": "moments.linear_iv.model:LinearIv",
    "acd": "moments.acd.model:Acd",
    "score_moments": "moments.score_moments:ScoreMoments",
}


def home(kind: str) -> str:
    """The MODULE:CLASS of a built-in model."""
    return f"stageboot.models.{MODELS[kind]}"


def model_class(kind: str) -> type[Model]:
    """The class for a config's `type`: a name in MODELS, or `my_file.py:MyModel`."""
    if kind not in MODELS:
        if ".py:" not in kind:
            raise InputError(f"unknown model {kind!r}. {suggestion(kind, MODELS)}")
        from stageboot.models.user.loading import load_model_class

        return load_model_class(kind)
    return resolve_name(home(kind))


def build_model(recipe: Mapping[str, Any]) -> Model:
    """The model of a `model:` section."""
    return model_class(recipe["type"])(**{key: recipe[key] for key in recipe if key != "type"})
