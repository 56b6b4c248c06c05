# results/ holds files of format 1, which every later version must open. Never make them again.
# stageboot 0.1.0 made them from the shipped data, at the top of the checkout:
#
#   snakemake --cores 1 --configfile tests/pipeline/format_1/config.yaml --until aggregate
#
# Its logs/, first_stage/ and shards/ folders were then deleted.
output: tests/pipeline/format_1/results
seed: 1
analyses:
  equity:
    data: {path: data/sp500_nasdaq.csv, columns: [sp500, nasdaq], transform: log_return, start: 2008, end: 2009}
    model: {type: copula_garch}
    bootstraps:
      full: {replications: 49, studentize: true, tests: {same_beta: sp500.beta = nasdaq.beta}}
      fast: {method: fast, scheme: kernel_block, replications: 49}
    sensitivity: false
  consumption:
    data:
      path: data/macrodata.csv
      columns: {c: realcons, y: realdpi}
      transform: log_return
    model: {type: linear_iv, formula: "c ~ 1 + [y ~ lag(y, 2) + lag(c, 2) + lag(c, 3)]"}
    bootstraps:
      full: {scheme: kernel_block, replications: 49}
    sensitivity: false
