# Every Monte Carlo table of the papers, at full size: `make replicate`.
output: results
seed: 2019
studies:
  ghps2019: {trials: 1000, replications: 999, truth_trials: 10000}
  gw2002: {trials: 10000, replications: 999, truth_trials: 400}
  ps2011: {trials: 700, replications: 199}
  # Tables 4 and 5 need trading volumes that cannot be shipped: add `volumes: PATH`.
  lms: {trials: 2000, replications: 2500, wald_trials: 500, wald_replications: 499}
  ps2024: {trials: 5000, replications: 499}
  # Our own: how often the default intervals cover. `make coverage` runs it alone.
  coverage: {trials: 1000, replications: 199, truth_trials: 10}
