# What a study hands over: its provenance, one page to open, and a deposit.

# These have values of single units, and so must stay out of a deposit.
UNIT_LISTS = expand(
    f"{RESULTS}/checks/{{name}}.csv",
    name=["influential_units", "donor_weights", "unsupported_units"],
)
UNIT_LISTS += expand(f"{RESULTS}/tables/leave_one_out_{{method}}.csv", method=ENTRIES)
if HAS_NATALITY:
    UNIT_LISTS += [rules.compare_sources.output.counties, rules.compare_sources.output.matches]


rule resolved_config:
    """Keep every setting, defaults included, beside the results, once they are all made."""
    input:
        exhibits=STUDY_FILES,
        code=code("resolved_config.py"),
    output:
        config=f"{RESULTS}/config.yaml",
    log:
        f"{LOGS}/resolved_config.log",
    conda:
        CONDA_ENV
    resources:
        **SMALL_JOB,
    params:
        config=literal(setup.resolved),
    script:
        "../scripts/resolved_config.py"


rule provenance:
    """Record the inputs' checksums, the config, the versions and the time of each step."""
    input:
        page_contents.exhibits,
        result=MAIN_RESULT,
        code=code("provenance.py"),
    output:
        record=f"{RESULTS}/{{edition}}provenance.json",
    log:
        f"{LOGS}/{{edition}}provenance.log",
    conda:
        CONDA_ENV
    resources:
        **SMALL_JOB,
    params:
        config=literal(setup.resolved),
        inputs=literal(setup.raw_files),
        logs=page_contents.logs,
    script:
        "../scripts/provenance.py"


rule page:
    """Gather the exhibits, the verdicts and the provenance in one HTML file."""
    input:
        page_contents.exhibits,
        **COMPARED,
        provenance=rules.provenance.output.record,
        code=code("page.py", *PAGE_TEMPLATES),
    output:
        page=f"{RESULTS}/{{edition}}index.html",
    log:
        f"{LOGS}/{{edition}}page.log",
    conda:
        CONDA_ENV
    resources:
        **READS_RESULTS,
    params:
        labels=literal(LABELS),
        order=estimates.stems,  # Snakemake would miss a mere reordering of the inputs
        sections=page_contents.sections,
        as_printed=page_contents.as_printed,
        event_times=SETTINGS["event_times"],
        kept=page_contents.each(rules.kept_check.output.check) if APPLICATION else [],
        verdicts=str(rules.verification.output.table) if APPLICATION else None,
    script:
        "../scripts/page.py"


# The results that go into the deposit of each edition.
DEPOSITED = {
    edition: [
        *(
            file
            for file in page_contents.files(edition)
            if file.startswith("results/") and file not in UNIT_LISTS
        ),
        *(rules.sensitivity_exhibits.output if APPLICATION else []),
        *rules.resolved_config.output,
        *expand(f"{RESULTS}/{edition}{{name}}", name=["provenance.json", "index.html"]),
    ]
    for edition in (DEFAULT, FULL)
}


rule deposit:
    """Export the code and the exhibits to deposit/, with none of the data."""
    input:
        results=DEPOSITED[DEFAULT],
    log:
        f"{LOGS}/deposit.log",
    localrule: True
    conda:
        CONDA_ENV
    resources:
        **SMALL_JOB,
    params:
        project=literal(PROJECT),
    script:
        "../scripts/deposit.py"


if APPLICATION:

    use rule deposit as full_deposit with:
        input:
            results=DEPOSITED[FULL],
        log:
            f"{LOGS}/full_deposit.log",
