# The paper's eight exhibits, under its numbers and in its layout, beside each edition's page.

AS_PRINTED = f"{RESULTS}/{{edition}}paper"
TABLE_FORMATS = (".csv", ".tex", ".html")
FIGURE_FORMATS = (".pdf", ".png")

# The page's copy of each table, which has the printed values beside ours.
BESIDE_PRINTED = f"{PROCESSED}/{{edition}}beside_printed"

# Table 6 and Figure 2 need the paper's estimator and DiD. The verdicts try both control groups.
BENCHMARKS = [
    RESULT.format(method=entry.stem) for entry in estimates.entries if entry.method.is_benchmark
]
HAS_EFFECTS = bool(BENCHMARKS) and "proposed" in estimates.stems
BENCHMARKS += [EVIDENCE[name] for name in ("not_yet_treated", "never_treated") if name in EVIDENCE]


rule simulations_as_printed:
    """Set out Figure 1 and Tables 1 to 3 as the paper does."""
    input:
        summaries=page_contents.each(rules.paper_simulation.output[0]),
        figure=page_contents.each(*rules.sampling_distributions.output),
        kept=page_contents.each(*rules.kept_check.output),
        verdicts=rules.verification.output.table,
        code=code("simulations_as_printed.py"),
    output:
        figure_1=multiext(f"{AS_PRINTED}/figure_1", *FIGURE_FORMATS),
        table_1=multiext(f"{AS_PRINTED}/table_1", *TABLE_FORMATS),
        table_2=multiext(f"{AS_PRINTED}/table_2", *TABLE_FORMATS),
        table_3=multiext(f"{AS_PRINTED}/table_3", *TABLE_FORMATS),
        for_page=[f"{BESIDE_PRINTED}/table_{number}.html" for number in (1, 2, 3)],
    log:
        f"{LOGS}/{{edition}}simulations_as_printed.log",
    conda:
        CONDA_ENV
    resources:
        **SMALL_JOB,
    script:
        "../scripts/simulations_as_printed.py"


rule application_as_printed:
    """Set out Tables 4 to 6 and Figure 2 as the paper does."""
    input:
        timing=rules.treatment_timing.output[0],
        logits=rules.selection_logits.output.logits,
        results=(
            [RESULT.format(method="proposed"), *dict.fromkeys(BENCHMARKS)] if HAS_EFFECTS else []
        ),
        planted=PLANTED,
        verdicts=rules.verification.output.table,
        code=code("application_as_printed.py"),
    output:
        table_4=multiext(f"{AS_PRINTED}/table_4", *TABLE_FORMATS),
        table_5=multiext(f"{AS_PRINTED}/table_5", *TABLE_FORMATS),
        table_6=multiext(f"{AS_PRINTED}/table_6", *TABLE_FORMATS) if HAS_EFFECTS else [],
        figure_2=multiext(f"{AS_PRINTED}/figure_2", *FIGURE_FORMATS) if HAS_EFFECTS else [],
        for_page=[
            f"{BESIDE_PRINTED}/table_{number}.html"
            for number in ((4, 5, 6) if HAS_EFFECTS else (4, 5))
        ],
    log:
        f"{LOGS}/{{edition}}application_as_printed.log",
    conda:
        CONDA_ENV
    resources:
        **READS_RESULTS,
    params:
        labels=literal(LABELS | {"main_position": 0}),
        order=BENCHMARKS,  # Snakemake would miss a mere reordering of the inputs
    script:
        "../scripts/application_as_printed.py"
