# Every Monte Carlo table of the papers, at full size: `make replicate`.
output: results
seed: 2019
studies:
  ghps2019: {trials: 1000, replications: 999, truth_trials: 10000}
  gw2002: {trials: 10000, replications: 999, truth_trials: 400}
  ps2011: {trials: 1000, replications: 399}
  lms: {trials: 2000, replications: 2500}
  ps2024: {trials: 5000, replications: 499}
