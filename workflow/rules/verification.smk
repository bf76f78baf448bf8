# A verdict on each claim that the paper makes, and on each number that it prints.

from dynsel.pipeline.for_rules import NOT_THE_PAPERS, PAPER_SETTINGS, evidence_files

# The files that are compared with the paper's application. The stand-in has none.
EVIDENCE = {}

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
            **SMALL_JOB,
        params:
            source=setup.source("natality") if HAS_NATALITY else None,
            stamp=setup.stamp(STUDY.sources["natality"].path) if HAS_NATALITY else None,
            settings=settings(*SOURCE_KEYS),
        script:
            "../scripts/source_facts.py"

    EVIDENCE = evidence_files(
        setup,
        facts=rules.source_facts.output.facts,
        fertility=rules.ingest_fertility.output.table,
        panel=rules.build_panel.output.panel,
        timing=rules.treatment_timing.output[0],
        logits=rules.selection_logits.output.logits,
        did=RESULT.format(method="did_{controls}"),
        splits=rules.single_splits.output.splits,
    )


# The further results that the claims need, in each edition. Only `full` has the shorter history.
CLAIMED = {edition: {} for edition in (DEFAULT, NO_SIMULATIONS, FULL)}
if "splits" in EVIDENCE:
    CLAIMED = {edition: {"proposed": RESULT.format(method="proposed")} for edition in CLAIMED}
    CLAIMED[FULL]["history_1946"] = SPECIFICATIONS[EVERY_ALTERNATIVE["history_1946"].label]


rule verification:
    """Give a verdict on each of the paper's claims and printed numbers."""
    input:
        unpack(lambda wildcards: CLAIMED[wildcards.edition]),
        **EVIDENCE,
        simulations=page_contents.each(rules.paper_simulation.output[0]),
        kept=page_contents.each(rules.kept_check.output.check),
        code=code("verification.py", *PRINTED.glob("*.csv"), *PAGE_TEMPLATES),
    output:
        table="results/{edition}verification.csv",
        claims="results/{edition}claims.csv",
        page=report(
            "results/{edition}verification.html",
            caption=str(CAPTIONS / "verification.rst"),
            category="Verdicts",
        ),
    log:
        f"{LOGS}/{{edition}}verification.log",
    conda:
        CONDA_ENV
    resources:
        **SMALL_JOB,
    params:
        printed=[str(PRINTED / name) for name in ("application.csv", "simulations.csv")],
        files=literal(EVIDENCE),
        config=(
            settings(*PAPER_SETTINGS, *NOT_THE_PAPERS, "small_sample") if EVIDENCE else literal({})
        ),
        kept_folder=literal(str(KEPT)),
        has_natality=HAS_NATALITY,
    script:
        "../scripts/verification.py"


include: "variants.smk"
