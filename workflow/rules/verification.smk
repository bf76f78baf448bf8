# A verdict on each number that the paper prints.

from dynsel.study.specifications import PAPER

if STUDY.name == "bailey":

    rule source_facts:
        """Measure the downloads, to check them against what is known of the real files."""
        input:
            fertility=rules.ingest_fertility.output.table,
            census=rules.ingest_census.output.table,
            natality=rules.ingest_natality.output.table if HAS_NATALITY else [],
            code=code("source_facts.py"),
        output:
            facts=f"{PROCESSED}/source_facts.parquet",
        log:
            f"{LOGS}/source_facts.log",
        conda:
            CONDA_ENV
        resources:
            **LIGHT,
        params:
            source=source("natality") if HAS_NATALITY else None,
            stamp=stamp(STUDY.sources["natality"].path) if HAS_NATALITY else None,
        script:
            "../scripts/source_facts.py"


rule verification:
    """Compare our results with every printed number. It succeeds whatever the verdicts."""
    input:
        **evidence(),
        simulations=paper_tables,
        code=code("verification.py", *PRINTED.glob("*.csv"), *PAGE_TEMPLATES),
    output:
        table=VERDICTS,
        page=report(
            "results/{edition}verification.html",
            caption=str(WORKFLOW / "report/verification.rst"),
            category="Verdicts",
        ),
    log:
        f"{LOGS}/{{edition}}verification.log",
    conda:
        CONDA_ENV
    resources:
        **LIGHT,
    params:
        printed=[str(PRINTED / name) for name in ("application.csv", "simulations.csv")],
        files=literal(evidence()),
        config=settings(*PAPER) if evidence() else literal({}),
        has_natality=HAS_NATALITY,
    script:
        "../scripts/verification.py"


rule no_differences:
    """Fail if a number differs, once all else that the target asks for is written."""
    input:
        lambda wildcards: TARGETS[wildcards.target],
        verdicts=lambda w: VERDICTS.format(edition="full/" if w.target == "full" else ""),
        code=code("no_differences.py"),
    output:
        passed=f"{PROCESSED}/strict/{{target}}.txt",
    log:
        f"{LOGS}/no_differences_{{target}}.log",
    conda:
        CONDA_ENV
    resources:
        **LIGHT,
    script:
        "../scripts/no_differences.py"
