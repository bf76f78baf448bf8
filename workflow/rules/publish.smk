# What a study hands over: its provenance, one page to open, and a deposit.

RAW_FILES = [str(source.path) for source in STUDY.sources.values()] or [SETTINGS["data"]]


rule provenance:
    """Record the inputs' checksums, the config, the versions and the time of each step."""
    input:
        lambda wildcards: exhibit_files(wildcards.edition),
        result=rules.estimate.output.result,
        code=code("provenance.py"),
    output:
        record=f"{RESULTS}/{{edition}}provenance.json",
    log:
        f"{LOGS}/{{edition}}provenance.log",
    conda:
        CONDA_ENV
    resources:
        **LIGHT,
    params:
        config=literal(SETTINGS | {"study": STUDY.name}),
        inputs=literal(RAW_FILES),
        logs=step_logs,
    script:
        "../scripts/provenance.py"


rule page:
    """Gather the exhibits, the verdicts and the provenance in one HTML file."""
    input:
        lambda wildcards: exhibit_files(wildcards.edition),
        provenance=rules.provenance.output.record,
        code=code("page.py", *PAGE_TEMPLATES, *(WORKFLOW / "report").glob("*.rst")),
    output:
        page=f"{RESULTS}/{{edition}}index.html",
    log:
        f"{LOGS}/{{edition}}page.log",
    conda:
        CONDA_ENV
    resources:
        **LIGHT,
    params:
        sections=page_sections,
        verdicts=VERDICTS if APPLICATION else None,
    script:
        "../scripts/page.py"


rule deposit:
    """Export the code and the exhibits to deposit/, with none of the data."""
    input:
        results=[
            *(file for file in exhibit_files("") if file not in UNIT_LISTS),
            *(SENSITIVITY if APPLICATION else []),
            *rules.resolved_config.output,
            *expand(f"{RESULTS}/{{name}}", name=["provenance.json", "index.html"]),
        ],
    log:
        f"{LOGS}/deposit.log",
    localrule: True
    conda:
        CONDA_ENV
    resources:
        **LIGHT,
    params:
        project=literal(str(workflow.basedir)),
    script:
        "../scripts/deposit.py"
