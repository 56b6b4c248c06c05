# snakemake --profile profiles/slurm, or stageboot run --profile slurm. See docs/clusters.md.
executor: slurm
jobs: 500
local-cores: 2
# Each rule's memory and run time double on a retry.
retries: 2
# Seconds to wait for a node's output to appear on a shared file system.
latency-wait: 60
slurm-init-seconds-before-status-checks: 10
# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition
