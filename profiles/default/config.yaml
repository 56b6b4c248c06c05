# Snakemake applies this to every run.
rerun-incomplete: true
# One bad analysis does not stop the others.
keep-going: true
# The default scheduler starts a solver at every step, for no gain on one-core jobs.
scheduler: greedy
