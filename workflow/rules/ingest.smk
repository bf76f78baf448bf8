# The application's three Stata files, real or generated, to Parquet.

from dynsel.pipeline.for_rules import STANDIN_SOURCES

# These describe the downloads, so they do not apply to the stand-in's files.
SOURCE_KEYS = ["source_columns", "source_missing"] if STUDY.name == "bailey" else []

if STUDY.name == "standin":

    rule standin_files:
        """Generate synthetic files with the real layouts."""
        input:
            code=numerical_code("standin_files.py"),
        output:
            **{role: source.path for role, source in STANDIN_SOURCES.items()},
            effects=f"{PROCESSED}/planted_effects.parquet",
        log:
            f"{LOGS}/standin_files.log",
        conda:
            CONDA_ENV
        resources:
            **SMALL_JOB,
        params:
            seed=SETTINGS["standin_seed"],
        script:
            "../scripts/standin_files.py"


if APPLICATION:

    rule ingest_fertility:
        """Read Bailey's county-year file."""
        input:
            raw=user_file(STUDY.sources["fertility"].path),
            code=numerical_code("ingest_fertility.py"),
        output:
            table=f"{PROCESSED}/fertility.parquet",
        log:
            f"{LOGS}/ingest_fertility.log",
        conda:
            CONDA_ENV
        resources:
            **SMALL_JOB,
        params:
            source=setup.source("fertility"),
            settings=settings(*SOURCE_KEYS),
            stamp=setup.stamp(STUDY.sources["fertility"].path),
        script:
            "../scripts/ingest_fertility.py"

    rule ingest_census:
        """Read the 1960 census file, and give its rows their county ids."""
        input:
            raw=user_file(STUDY.sources["census"].path),
            fertility=rules.ingest_fertility.output.table,
            code=numerical_code("ingest_census.py"),
        output:
            table=f"{PROCESSED}/census.parquet",
        log:
            f"{LOGS}/ingest_census.log",
        conda:
            CONDA_ENV
        resources:
            **SMALL_JOB,
        params:
            source=setup.source("census"),
            settings=settings(*SOURCE_KEYS),
            stamp=setup.stamp(STUDY.sources["census"].path),
        script:
            "../scripts/ingest_census.py"


if HAS_NATALITY:

    rule ingest_natality:
        """Read ICPSR's births and women, by county and year."""
        input:
            raw=user_file(STUDY.sources["natality"].path),
            code=numerical_code("ingest_natality.py"),
        output:
            table=f"{PROCESSED}/natality.parquet",
        log:
            f"{LOGS}/ingest_natality.log",
        conda:
            CONDA_ENV
        resources:
            **SMALL_JOB,
        params:
            source=setup.source("natality"),
            settings=settings("female_population", *SOURCE_KEYS),
            stamp=setup.stamp(STUDY.sources["natality"].path),
        script:
            "../scripts/ingest_natality.py"
