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
    """A function of `coverage_processes`, which also takes `settings`. Or `own`: the model's
    own process, whose parameters the `settings` are."""
    truth: Mapping[str, float | None]
    """The quantities to cover. None stands for the limit of the estimate, which is simulated."""
    settings: Mapping[str, float] = field(default_factory=dict)
    benign: bool = False
    """Whether the scores are uncorrelated over time, so that no warning should be given."""
    ahead: tuple[str, ...] = ()
    """Forecasts for the next row, or its 1% `value_at_risk`, whose bands are to cover too."""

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
_GARCH = {"const": 0.0, "omega": 0.05, "alpha": 0.1, "beta": 0.85}
_EGARCH = {"y.const": 0.0, "y.omega": 0.0, "y.alpha": 0.15, "y.gamma": -0.1, "y.beta": 0.95}
_APARCH = {f"y.{k}": x for k, x in (_GARCH | {"gamma": 0.4, "delta": 1.4}).items()}
_ARMAX = {"type": "garch", "lags": 1, "ma": 1, "regressors": "x", "variance_regressors": "z"}
_PAIR = {f"{series}.{name}": value for series in "xy" for name, value in _GARCH.items()}
_TARGET = {"target.x.x": 1.0, "target.x.y": 0.45, "target.y.y": 1.0, "dcc.a": 0.05, "dcc.b": 0.9}
_FALLS = {f"target.negative.{k}": x for k, x in {"x.x": 0.5, "x.y": 0.29, "y.y": 0.5}.items()}
_TOMORROW = ("y.volatility", "value_at_risk")


def _score_driven(copula: str, ahead: tuple[str, ...] = (), **own: float) -> Case:
    truth = {f"copula.{name}": value for name, value in {"beta": 0.95, **own}.items()}
    model = {**_GAUSSIAN, "copula": copula, "dynamics": "gas"}
    return Case(f"gas_{copula}", 1000, model, "own", truth, _PAIR | truth, ahead=ahead)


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
    Case("egarch", 1000, {"type": "garch", "variance": "egarch", "innovations": "t"}, "own",
         _EGARCH, _EGARCH | {"y.nu": 7.0}, benign=True, ahead=_TOMORROW),
    Case("aparch", 2500, {"type": "garch", "variance": "aparch"}, "own", _APARCH, _APARCH,
         benign=True),
    Case("arma_regressors", 1000, _ARMAX, "with_regressors",
         {"y.ar1": 0.5, "y.ma1": 0.3, "y.x": 0.4, "y.variance.z": 0.1}, benign=True),
    Case("clayton_ranks", 1000, {**_GAUSSIAN, "copula": "clayton", "innovations": "empirical"},
         "clayton", {"copula.theta": 2.0}, benign=True),
    _score_driven("gaussian", (*_TOMORROW, "copula.rho"), level=1.2, alpha=0.1),
    _score_driven("t", level=1.2, alpha=0.1, nu=6.0),
    _score_driven("clayton", level=0.3, alpha=0.15),
    _score_driven("survival_gumbel", level=0.0, alpha=0.15),
    Case("dcc_asymmetric", 1000, {**_DCC, "asymmetric": True}, "own", {**_DYNAMICS, "dcc.g": None},
         _PAIR | _TARGET | _FALLS | {"dcc.a": 0.03, "dcc.g": 0.06}),
    Case("dcc_gaussian_copula", 1000, {**_GAUSSIAN, "dynamics": "dcc"}, "own", _DYNAMICS,
         _PAIR | _TARGET, ahead=(*_TOMORROW, "dcc.rho.x.y")),
    Case("dcc_t_copula", 1000, {**_GAUSSIAN, "copula": "t", "dynamics": "dcc"}, "own",
         {**_DYNAMICS, "copula.nu": None}, _PAIR | _TARGET | {"copula.nu": 6.0}),
)
# fmt: on
