"""The models that a config can name. Each is imported only when it is used."""

from collections.abc import Mapping
from pkgutil import resolve_name
from typing import Any

from stageboot.errors import InputError, suggestion
from stageboot.models.base import Model

MODELS = {
    "copula_garch": "stageboot.models.copula_garch.model:CopulaGarch",
    "garch": "stageboot.models.garch.model:Garch",
    "dcc": "stageboot.models.dcc.model:Dcc",
    "mean": "stageboot.models.mean:Mean",
    "ols": "stageboot.models.ols:Ols",
    "logit": "stageboot.models.logit.model:Logit",
    "two_pass": "stageboot.models.two_pass.model:TwoPass",
    "generated_regressor": "stageboot.models.generated_regressor.model:GeneratedRegressor",
    "linear_iv": "stageboot.models.linear_iv.model:LinearIv",
    "acd": "stageboot.models.acd.model:Acd",
    "score_moments": "stageboot.models.score_moments:ScoreMoments",
}


def model_class(kind: str) -> type[Model]:
    """The class for a config's `type`: a name in MODELS, or `my_file.py:MyModel`."""
    if kind not in MODELS:
        if ".py:" not in kind:
            raise InputError(f"unknown model {kind!r}. {suggestion(kind, MODELS)}")
        from stageboot.models.user.loading import load_model_class

        return load_model_class(kind)
    return resolve_name(MODELS[kind])


def build_model(recipe: Mapping[str, Any]) -> Model:
    """The model of a `model:` section."""
    return model_class(recipe["type"])(**{key: recipe[key] for key in recipe if key != "type"})
