# What a referee asks for beside the effects: the data, selection, and the effects' robustness.
# If the panel cannot give one of these, its files say why, and the run goes on.


rule first_look:
    """Describe the panel, and test whether adoption follows past outcomes."""
    input:
        panel=rules.build_panel.output.panel,
        code=code("first_look.py"),
    output:
        description=figure(
            "panel",
            "Data",
            about="Who is treated when, each cohort's mean outcome, and the cohorts' sizes.",
            when=FOR_REFEREE,
        ),
        cohorts=table(
            "cohorts",
            "Data",
            about="Each cohort's size, and the units that are dropped.",
            when=FOR_REFEREE,
        ),
        units_kept=table(
            "units_kept",
            "Data",
            about="How many units each estimator keeps, under each way of treating gaps.",
            when=FOR_REFEREE,
        ),
        selection_table=table(
            "selection_slopes",
            "Selection",
            about="Whether adoption follows past outcomes, and what that means for DiD.",
            when=FOR_REFEREE,
        ),
        selection_figure=figure(
            "selection_slopes",
            "Selection",
            about="The same slopes, and how often the units in each fifth of a term adopt.",
            when=FOR_REFEREE,
        ),
    log:
        f"{LOGS}/first_look.log",
    conda:
        CONDA_ENV
    resources:
        mem_mb=job_sizes.memory_of(ENTRIES["sequential"]),
        runtime=SMALL_JOB["runtime"],
    params:
        arguments=literal(estimates.first_look_arguments),
        inference=settings("level", "small_sample"),
    script:
        "../scripts/first_look.py"


rule before_and_after:
    """Draw every estimator's errors before treatment, and its effects after."""
    input:
        **COMPARED,
        code=code("before_and_after.py"),
    output:
        figure(
            "before_and_after",
            about="Each estimator's errors one period ahead before treatment, and its effects after.",
            when=FOR_REFEREE and estimates.with_errors,
        ),
    log:
        f"{LOGS}/before_and_after.log",
    conda:
        CONDA_ENV
    resources:
        **READS_RESULTS,
    params:
        labels=literal(LABELS),
        order=estimates.stems,  # Snakemake would miss a mere reordering of the inputs
        event_times=SETTINGS["event_times"],
    script:
        "../scripts/before_and_after.py"


rule mean_counterfactual:
    """Average the adopters' outcome and their untreated path by event time."""
    input:
        result=MAIN_RESULT,
        code=code("mean_counterfactual.py"),
    output:
        paths=f"{RESULTS}/estimates/counterfactual_by_event_time.csv",
        figure=figure(
            "counterfactual_by_event_time",
            about="The adopters' mean outcome, beside its estimated path without treatment.",
            when=FOR_REFEREE,
        ),
    log:
        f"{LOGS}/mean_counterfactual.log",
    conda:
        CONDA_ENV
    resources:
        **READS_RESULTS,
    params:
        outcome=literal(setup.outcome_label),
    script:
        "../scripts/mean_counterfactual.py"


use rule pre_treatment as sequential_pre_treatment with:
    input:
        result=RESULT.format(method="sequential"),
        code=code("pre_treatment.py"),
    output:
        table=table(
            "pre_treatment_sequential",
            "Diagnostics",
            about="The sequential estimator's errors before treatment. They need not be zero.",
            when=FOR_REFEREE and "sequential" in estimates.with_errors,
        ),
        figure=figure(
            "pre_treatment_sequential",
            "Diagnostics",
            about="The sequential estimator's errors before treatment. They need not be zero.",
            when=FOR_REFEREE and "sequential" in estimates.with_errors,
        ),
    log:
        f"{LOGS}/sequential_pre_treatment_exhibits.log",


rule bounds:
    """Bound one estimator's effect if its assumption fails, and write what HonestDiD takes."""
    input:
        result=RESULT,
        code=code("bounds.py"),
    output:
        table=table(
            "bounds_{method}",
            "Robustness",
            about="How wrong the estimator's assumption may be, before its interval holds zero.",
            when=FOR_REFEREE,
        ),
        figure=figure(
            "bounds_{method}",
            "Robustness",
            about="The same bounds, as the bias that is allowed grows.",
            when=FOR_REFEREE,
        ),
        honest_did=f"{ESTIMATE}_honest_did.csv",
    log:
        f"{LOGS}/{{method}}_bounds.log",
    conda:
        CONDA_ENV
    resources:
        **READS_RESULTS,
    params:
        event_times=SETTINGS["event_times"],
    script:
        "../scripts/bounds.py"


rule leave_one_out:
    """Run one estimator again without each cluster or unit."""
    input:
        panel=rules.build_panel.output.panel,
        code=estimates.own_code("leave_one_out.py"),
    output:
        table=table(
            "leave_one_out_{method}",
            "Robustness",
            about="Whether the overall effect rests on one cluster or unit.",
            when=FOR_REFEREE or SETTINGS["leave_one_out"],
        ),
        figure=figure(
            "leave_one_out_{method}",
            "Robustness",
            about="The refits that move the effect most, with their intervals.",
            when=FOR_REFEREE or SETTINGS["leave_one_out"],
        ),
    log:
        f"{LOGS}/{{method}}_leave_one_out.log",
    priority: -1  # the refits take longest, and nobody should wait for them to see an estimate
    conda:
        CONDA_ENV
    threads: estimates.threads(CORES)
    resources:
        mem_mb=job_sizes.fit_memory,
        runtime=job_sizes.refits_minutes,
    params:
        method="{method}",
        arguments=estimates.arguments,
        event_times=SETTINGS["event_times"],
    script:
        "../scripts/leave_one_out.py"


page_contents.only_for(estimates.with_errors, rules.bounds)
page_contents.only_for(estimates.refitted, rules.leave_one_out)

REFEREE = [rules.first_look, rules.mean_counterfactual, rules.bounds, rules.leave_one_out]
if estimates.with_errors:
    REFEREE.append(rules.before_and_after)
if "sequential" in estimates.with_errors:
    REFEREE.append(rules.sequential_pre_treatment)


rule referee:
    """The data, the test of selection, and the robustness of the effects."""
    input:
        page_contents.files_of(*REFEREE),
