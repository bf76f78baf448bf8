"""What the Snakefile and its scripts ask for. Nothing else in the library knows of Snakemake.

Start with `jobs.setup`, which checks a config and gives each rule its slice. `reruns` decides what
must run again, `pages` makes the page of results, and `handover` the provenance and the deposit.
"""
