"""The works that a methods paragraph can cite."""

from typing import NamedTuple


class Work(NamedTuple):
    cited_as: str
    entry: str


WORKS = {
    "andrews": Work(
        "Andrews, 1991",
        "Andrews, D. W. K. (1991). Heteroskedasticity and autocorrelation consistent covariance "
        "matrix estimation. Econometrica 59, 817-858.",
    ),
    "recentring": Work(
        "Andrews, 2002",
        "Andrews, D. W. K. (2002). Higher-order improvements of a computationally attractive "
        "k-step bootstrap for extremum estimators. Econometrica 70, 119-162.",
    ),
    "prewhitening": Work(
        "Andrews and Monahan, 1992",
        "Andrews, D. W. K. and Monahan, J. C. (1992). An improved heteroskedasticity and "
        "autocorrelation consistent covariance matrix estimator. Econometrica 60, 953-966.",
    ),
    "armstrong": Work(
        "Armstrong, Bertanha and Hong, 2014",
        "Armstrong, T. B., Bertanha, M. and Hong, H. (2014). A fast resample method for parametric "
        "and semiparametric models. Journal of Econometrics 179, 128-133.",
    ),
    "nonoverlapping_block": Work(
        "Carlstein, 1986",
        "Carlstein, E. (1986). The use of subseries values for estimating the variance of a "
        "general statistic from a stationary sequence. The Annals of Statistics 14, 1171-1179.",
    ),
    "ghps": Work(
        "Gonçalves et al., 2019",
        "Gonçalves, S., Hounyo, U., Patton, A. J. and Sheppard, K. (2019). Bootstrapping two-stage "
        "quasi-maximum likelihood estimators of time series models. Working paper.",
    ),
    "gw": Work(
        "Gonçalves and White, 2002",
        "Gonçalves, S. and White, H. (2002). Maximum likelihood and the bootstrap for nonlinear "
        "dynamic models. CIRANO Scientific Series 2002s-41.",
    ),
    "gmm": Work(
        "Hansen, 1982",
        "Hansen, L. P. (1982). Large sample properties of generalized method of moments "
        "estimators. Econometrica 50, 1029-1054.",
    ),
    "cue": Work(
        "Hansen, Heaton and Yaron, 1996",
        "Hansen, L. P., Heaton, J. and Yaron, A. (1996). Finite-sample properties of some "
        "alternative GMM estimators. Journal of Business and Economic Statistics 14, 262-280.",
    ),
    "moving_block": Work(
        "Künsch, 1989",
        "Künsch, H. (1989). The jackknife and the bootstrap for general stationary observations. "
        "The Annals of Statistics 17, 1217-1241.",
    ),
    "lms": Work(
        "La Vecchia, Moor and Scaillet",
        "La Vecchia, D., Moor, A. and Scaillet, O. A higher-order correct fast moving-average "
        "bootstrap for dependent data. Manuscript.",
    ),
    "llsw": Work(
        "Lazarus et al., 2018",
        "Lazarus, E., Lewis, D. J., Stock, J. H. and Watson, M. W. (2018). HAR inference: "
        "recommendations for practice. Journal of Business and Economic Statistics 36, 541-559.",
    ),
    "muller": Work(
        "Müller, 2007",
        "Müller, U. K. (2007). A theory of robust long-run variance estimation. Journal of "
        "Econometrics 141, 1331-1352.",
    ),
    "newey_west": Work(
        "Newey and West, 1994",
        "Newey, W. K. and West, K. D. (1994). Automatic lag selection in covariance matrix "
        "estimation. Review of Economic Studies 61, 631-653.",
    ),
    "ps2011": Work(
        "Parente and Smith, 2011",
        "Parente, P. M. D. C. and Smith, R. J. (2011). A kernel based bootstrap method for "
        "dependent processes. Working paper.",
    ),
    "ps2024": Work(
        "Parente and Smith, 2024",
        "Parente, P. M. D. C. and Smith, R. J. (2024). Implied probability kernel block bootstrap "
        "for time series moment condition models. cemmap working paper.",
    ),
    "circular_block": Work(
        "Politis and Romano, 1992",
        "Politis, D. N. and Romano, J. P. (1992). A circular block-resampling procedure for "
        "stationary data. In Exploring the Limits of Bootstrap, 263-270. Wiley.",
    ),
    "stationary_block": Work(
        "Politis and Romano, 1994",
        "Politis, D. N. and Romano, J. P. (1994). The stationary bootstrap. Journal of the "
        "American Statistical Association 89, 1303-1313.",
    ),
    "politis_white": Work(
        "Politis and White, 2004",
        "Politis, D. N. and White, H. (2004). Automatic block-length selection for the dependent "
        "bootstrap. Econometric Reviews 23, 53-70.",
    ),
    "gel": Work(
        "Smith, 2011",
        "Smith, R. J. (2011). GEL criteria for moment condition models. Econometric Theory 27, "
        "1192-1235.",
    ),
}


class Bibliography:
    """Remembers what was cited."""

    def __init__(self) -> None:
        self._cited: set[str] = set()

    def cite(self, *keys: str) -> str:
        self._cited.update(keys)
        return f"({'; '.join(WORKS[key].cited_as for key in keys)})"

    def has_cited(self, *keys: str) -> bool:
        return self._cited.issuperset(keys)

    def entries(self) -> list[str]:
        return [work.entry for key, work in WORKS.items() if key in self._cited]
