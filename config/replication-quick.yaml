# Every design of every study, in minutes. So few trials show that all of it runs, not that it
# agrees with the papers.
output: results/quick
seed: 2019
studies:
  ghps2019: {trials: 30, replications: 199, truth_trials: 200}
  gw2002: {trials: 150, replications: 199, truth_trials: 20}
  ps2011: {trials: 80, replications: 199}
  lms: {trials: 100, replications: 499, wald_trials: 30, wald_replications: 99}
  ps2024: {trials: 100, replications: 199}
  coverage: {trials: 20, replications: 99, truth_trials: 2}
