# Snakemake applies these by itself, because this folder lies beside the Snakefile.
rerun-incomplete: true  # redo a job that was killed, without being asked
scheduler: greedy  # the DAG is small, and this needs no solver
max-checksum-file-size: 500000000  # bytes: up to this, a newer date alone reruns nothing
logger: dynsel  # one line for each job. The log in .snakemake/log/ has the rest.
