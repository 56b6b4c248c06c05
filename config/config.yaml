# Every key is described in the manual's config reference (docs/config.md).
output: results
seed: 2019

analyses:
  # Daily returns on two stock indices: GARCH margins, then a copula.
  equity:
    data:
      path: data/sp500_nasdaq.csv
      columns: [sp500, nasdaq]
      transform: log_return  # 100 times the log difference
    model: {type: copula_garch, copula: clayton}
    bootstraps:
      # Re-estimates every stage in each replicate.
      full: {method: full, scheme: moving_block, length: auto, replications: 999}
      # Resamples the estimates' influence terms, and estimates nothing.
      fast: {method: fast, scheme: moving_block, length: auto, replications: 9999}
    levels: [0.90, 0.95]
