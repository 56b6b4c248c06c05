"""The designs of the coverage study: a model, the process that it is fitted to, and the truth."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from stageboot.studies.base import Design


@dataclass(frozen=True)
class Case:
    name: str
    n: int
    model: Mapping[str, Any]
    """As in a config."""
    process: str
    """A function of `coverage_processes`, which also takes `settings`."""
    truth: Mapping[str, float | None]
    """The quantities to cover. None stands for the limit of the estimate, which is simulated."""
    settings: Mapping[str, float] = field(default_factory=dict)
    benign: bool = False
    """Whether the scores are uncorrelated over time, so that no warning should be given."""

    @property
    def design(self) -> Design:
        return Design(case=self.name, n=self.n)


_DCC = {"type": "dcc"}
_DYNAMICS = dict.fromkeys(("target.x.y", "dcc.a", "dcc.b"))
_GAUSSIAN = {"type": "copula_garch", "copula": "gaussian", "lags": 0, "innovations": "normal"}
_CLAYTON = {"type": "copula_garch", "copula": "clayton"}
_T = {"type": "copula_garch", "copula": "t", "lags": 0}
_RHO, _THETA = {"copula.rho": None}, {"copula.theta": None}
_GARCH_T = {"y.omega": 0.02, "y.alpha": 0.08, "y.beta": 0.9, "y.nu": 7.0}
_GJR = {"type": "garch", "variance": "gjr"}
_NO_ALPHA = {"y.alpha": 0.0, "y.gamma": 0.16, "y.beta": 0.89, "y.persistence": 0.97}
_SMALL_ALPHA = {**_NO_ALPHA, "y.alpha": 0.012, "y.persistence": 0.982}
_OLS, _LINE = {"type": "ols", "formula": "y ~ x"}, {"const": 0.0, "x": 0.5}
_LOGIT = {"type": "logit", "formula": "y ~ x"}
_TWO_PASS = {"type": "two_pass", "assets": list("abcdef"), "factors": ["factor"]}
_GENERATED = {"type": "generated_regressor", "first": "x ~ z", "second": "y ~ fitted"}
_IV = {"type": "linear_iv", "formula": "y ~ 1 + [x ~ z + w]"}
_ACD = {"beta1": 0.15, "beta2": 0.75, "persistence": 0.9}

# fmt: off
CASES = (
    Case("dcc_slow", 5000, _DCC, "dcc", _DYNAMICS, {"a": 0.02, "b": 0.976}),
    Case("dcc", 2500, _DCC, "dcc", _DYNAMICS, {"a": 0.03, "b": 0.96}),
    Case("copula_wandering", 2500, _GAUSSIAN, "wandering_correlation", _RHO, {"swing": 0.3}),
    Case("copula_drifting", 2500, _GAUSSIAN, "wandering_correlation", _RHO, {"swing": 0.1}),
    Case("copula_constant", 2500, _GAUSSIAN, "wandering_correlation", {"copula.rho": 0.664037},
         {"swing": 0.0}, benign=True),
    Case("clayton_wrong", 1000, _CLAYTON, "wandering_correlation", _THETA, {"swing": 0.2}),
    Case("t_copula", 1000, _T, "t_copula", {"copula.rho": 0.6, "copula.nu": 6.0}, benign=True),
    Case("garch_t", 2500, {"type": "garch", "innovations": "t"}, "garch_t", _GARCH_T, benign=True),
    Case("garch_wrong", 2500, {"type": "garch"}, "stochastic_volatility",
         dict.fromkeys(("y.alpha", "y.beta", "y.persistence"))),
    Case("gjr_on_bound_short", 1000, _GJR, "gjr", _NO_ALPHA, {"alpha": 0.0}, benign=True),
    Case("gjr_on_bound", 2500, _GJR, "gjr", _NO_ALPHA, {"alpha": 0.0}, benign=True),
    Case("gjr_near_bound", 2500, _GJR, "gjr", _SMALL_ALPHA, {"alpha": 0.012}, benign=True),
    Case("mean", 120, {"type": "mean"}, "drifting_mean", {"y.mean": 0.0}, {"swing": 0.0},
         benign=True),
    Case("mean_drifting", 1000, {"type": "mean"}, "drifting_mean", {"y.mean": 0.0}, {"swing": 0.3}),
    Case("ols", 200, _OLS, "regression", _LINE, {"rho": 0.0}, benign=True),
    Case("ols_persistent", 100, _OLS, "regression", _LINE, {"rho": 0.8}),
    Case("ols_overlapping", 480, _OLS, "overlapping_returns", {"x": 0.0}),
    Case("logit_wrong", 300, _LOGIT, "probit", {"x": None}, {"rho": 0.0}, benign=True),
    Case("logit_persistent", 300, _LOGIT, "probit", {"x": None}, {"rho": 0.9}),
    Case("scores_persistent", 300, {"type": "score_moments", "of": _LOGIT}, "probit", {"x": None},
         {"rho": 0.8}),
    Case("two_pass_mispriced", 600, _TWO_PASS, "factor_returns", {"premium.factor": None},
         {"mispricing": 0.1}, benign=True),
    Case("generated_persistent", 250, _GENERATED, "expectations", {"second.fitted": 0.5},
         {"rho": 0.8}),
    Case("iv", 250, _IV, "instrumented", {"x": 0.5}, {"rho": 0.0}, benign=True),
    Case("iv_persistent", 250, _IV, "instrumented", {"x": 0.5}, {"rho": 0.8}),
    Case("acd", 2000, {"type": "acd"}, "durations", _ACD, benign=True),
    Case("acd_wrong", 2000, {"type": "acd"}, "latent_durations", dict.fromkeys(_ACD)),
)
# fmt: on
