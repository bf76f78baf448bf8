# The workflow for a study's own folder, from `dynsel init --data`. Its settings are in config.yaml.

from dynsel.pipeline.jobs.setup import readable


configfile: readable(Path("config.yaml"))


include: "../Snakefile"
