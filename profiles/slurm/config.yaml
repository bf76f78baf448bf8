# snakemake --profile profiles/slurm full
# Needs `pip install -e ".[slurm]"` and a file system that the nodes share. See docs/workflow.md.
executor: slurm
jobs: 200  # in the queue at once
cores: 1600  # over all those jobs
max-threads: 8  # for the distance and the estimate. A simulation shard takes one.
latency-wait: 60  # seconds for a node's output to show on the shared file system
retries: 1  # for a node that fails
# Where the cluster has no defaults, add:
# default-resources: {slurm_account: NAME, slurm_partition: NAME}
