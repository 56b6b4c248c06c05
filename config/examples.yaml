# One analysis for each kind of model, on the shipped data: `make examples`.
output: results/examples
seed: 2019

analyses:
  # Does consumption follow income? Linear IV, with J and t tests under implied probabilities.
  consumption:
    data: {path: data/macrodata.csv, columns: [realcons, realdpi], transform: log_return}
    model:
      type: linear_iv
      formula: realcons ~ 1 + [realdpi ~ lag(realcons, 2) + lag(realdpi, 2) + lag(realcons, 3)]
    bootstraps:
      implied:
        scheme: kernel_block
        probabilities: implied
        score_region: true
        studentize: true
        tests:
          permanent_income: {restrictions: realdpi = 0, statistics: [wald, distance]}

  # How the correlation of the S&P 500 and the NASDAQ moves: DCC on GJR margins.
  dcc:
    data: {path: data/sp500_nasdaq.csv, columns: [sp500, nasdaq], transform: log_return}
    model: {type: dcc, variance: gjr}
    bootstraps:
      full: {method: full, replications: 499}
      fast: {method: fast, replications: 9999}

  # The mean monthly returns of three factors, in percent, by the kernel block bootstrap.
  factor_means:
    data: {path: data/french_monthly.csv, columns: [MktRF, SMB, HML], scale: 100}
    model: {type: mean}
    bootstraps:
      kernel: {method: fast, scheme: kernel_block, recentre: true, replications: 9999}

  # Do interest rates move one for one with expected inflation, which a first regression estimates?
  fisher_effect:
    data: {path: data/macrodata.csv, columns: [infl, unemp, tbilrate], start: 1959-04}
    model:
      type: generated_regressor
      first: infl ~ lag(infl) + lag(infl, 2) + lag(unemp)
      second: tbilrate ~ fitted + residual
    tests: {no_surprise: {restrictions: second.residual = 0, statistics: [wald, lm]}}
    bootstraps:
      full: {method: full, replications: 999, tests: {one_for_one: second.fitted = 1}}

  # Do falls in the NASDAQ raise its volatility more than rises? GJR with skewed-t innovations.
  gjr:
    data: {path: data/sp500_nasdaq.csv, columns: [nasdaq], transform: log_return}
    model: {type: garch, variance: gjr, innovations: skewed_t}
    bootstraps:
      full: {method: full, replications: 999}

  # Investment growth on GDP growth and last quarter's real rate, with Wald and LM tests.
  investment:
    data: {path: data/macrodata.csv, columns: [realinv, realgdp, realint]}
    model:
      type: ols
      formula: I(400 * diff(log(realinv))) ~ I(400 * diff(log(realgdp))) + lag(realint)
    bootstraps:
      kernel:
        scheme: kernel_block
        kernel: qs
        replications: 1999
        studentize: true
        tests:
          no_rate_effect: {restrictions: lag1_realint = 0, statistics: [wald, lm]}

  # A model written in NumPy, in a file of your own.
  own_model:
    data: {path: data/sp500_nasdaq.csv, columns: [sp500], transform: log_return, start: 2014}
    model: {type: "examples/my_model.py:MyModel", column: sp500}
    bootstraps:
      full: {method: full, replications: 199}
      fast: {method: fast, replications: 9999}

  # Moment conditions from a Python file of your own: an Euler equation for consumption.
  own_moments:
    data: {path: data/macrodata.csv, columns: [realcons, pop, realint]}
    model: {type: "examples/my_moments.py:MyMoments"}
    bootstraps:
      full: {scheme: kernel_block, replications: 499}
      fast: {method: fast, scheme: kernel_block, replications: 9999}

  # Three factors' risk premia from nine size and value portfolios, allowing for estimated betas.
  risk_premia:
    data:
      path: data/french_monthly.csv
      columns: [S1V1, S1V3, S1V5, S3V1, S3V3, S3V5, S5V1, S5V3, S5V5, MktRF, SMB, HML, RF]
      scale: 100
    model:
      type: two_pass
      assets: [S1V1, S1V3, S1V5, S3V1, S3V3, S3V5, S5V1, S5V3, S5V5]
      factors: [MktRF, SMB, HML]
      risk_free: RF
    bootstraps:
      full: {method: full, replications: 999}

  # A t copula on GJR margins with skewed-t innovations, with Kendall's tau and tail dependence.
  t_copula:
    data: {path: data/sp500_nasdaq.csv, columns: [sp500, nasdaq], transform: log_return}
    model: {type: copula_garch, copula: t, variance: gjr, innovations: skewed_t}
    bootstraps:
      full: {method: full, replications: 499}
      fast: {method: fast, replications: 9999}

  # Will unemployment rise this quarter? A logit, with percentile-t intervals.
  unemployment:
    data: {path: data/macrodata.csv, columns: [unemp, realgdp, tbilrate]}
    model:
      type: logit
      formula: I(diff(unemp) > 0) ~ lag(400 * diff(log(realgdp))) + lag(tbilrate)
    bootstraps:
      full: {method: full, replications: 1999, studentize: true}
      one_step: {method: k_step, replications: 1999, studentize: true}

  # A year of S&P 500 volume: an ACD model by exponential tilting, with moving-average regions.
  volume:
    data:
      path: data/sp500_nasdaq.csv
      columns: [sp500_volume]
      start: 2018-01-01
      end: 2018-12-31
      scale: 1.0e-9
    model: {type: acd, order: [1, 1], estimator: et, smoothing: {kernel: qs, bandwidth: 3}}
    bootstraps:
      moving_average: {method: moving_average, scheme: kernel_block, kernel: qs, bandwidth: 3, replications: 2500}
    levels: [0.90, 0.95]

  # The constant Clayton copula of the README, for the comparison below.
  equity:
    data: {path: data/sp500_nasdaq.csv, columns: [sp500, nasdaq], transform: log_return}
    model: {type: copula_garch, copula: clayton}
    bootstraps:
      full: {method: full, replications: 999}

  # A t copula whose correlation follows its score, with forecasts and a portfolio's risk.
  score_driven:
    data: {path: data/sp500_nasdaq.csv, columns: [sp500, nasdaq], transform: log_return}
    model: {type: copula_garch, copula: t, dynamics: gas}
    bootstraps:
      full: {method: full, replications: 499}
    forecast: {horizon: 10}
    risk: {portfolio: {sp500: 0.5, nasdaq: 0.5}, tails: [0.01, 0.05]}

  # The same copula with DCC dynamics, which would serve any number of series.
  dcc_copula:
    data: {path: data/sp500_nasdaq.csv, columns: [sp500, nasdaq], transform: log_return}
    model: {type: copula_garch, copula: t, dynamics: dcc}
    bootstraps:
      full: {method: full, replications: 499}

  # Dependence in the lower tail that moves, on margins that assume no distribution.
  ranks:
    data: {path: data/sp500_nasdaq.csv, columns: [sp500, nasdaq], transform: log_return}
    model:
      type: copula_garch
      copula: survival_gumbel
      dynamics: gas
      innovations: empirical
      margins: {nasdaq: {variance: gjr}}
    bootstraps:
      full: {method: full, replications: 499}

  # Do joint falls raise the factors' correlations more than joint rises?
  asymmetric_dcc:
    data: {path: data/french_monthly.csv, columns: [MktRF, SMB, HML], scale: 100}
    model: {type: dcc, asymmetric: true}
    bootstraps:
      full: {method: full, replications: 499}

  # EGARCH, with the S&P 500's last return in the NASDAQ's mean and in its variance.
  egarch:
    data: {path: data/sp500_nasdaq.csv, columns: [nasdaq, sp500], transform: log_return}
    model: {type: garch, variance: egarch, regressors: lag(sp500), variance_regressors: lag(sp500)}
    bootstraps:
      full: {method: full, replications: 499}

  # APARCH with an MA(1) mean, and the risk of holding the index for ten days.
  aparch:
    data: {path: data/sp500_nasdaq.csv, columns: [nasdaq], transform: log_return}
    model: {type: garch, variance: aparch, ma: 1, innovations: t}
    bootstraps:
      full: {method: full, replications: 199}
    risk: {horizon: 10}

  # A recursion of your own, compiled, on built-in margins.
  own_recursion:
    data: {path: data/sp500_nasdaq.csv, columns: [sp500, nasdaq], transform: log_return}
    model: {type: "examples/my_recursion.py:Wandering"}
    bootstraps:
      full: {method: full, replications: 499}

comparisons:
  copulas: [equity, score_driven, dcc_copula, own_recursion]
