# What a user asks for by name, besides the default and `deposit`.

from dynsel.pipeline.for_rules import SHORT_RUN

# The last files of each target that gives verdicts.
TARGETS = {
    "all": [f"{RESULTS}/index.html", *rules.resolved_config.output],
    "verify": ["results/verification.csv", "results/verification.html"],
    "application": [f"{RESULTS}/application/index.html", *rules.resolved_config.output],
    "full": [f"{RESULTS}/full/index.html", *rules.resolved_config.output],
}
EDITION_OF = {"all": DEFAULT, "verify": DEFAULT, "application": NO_SIMULATIONS, "full": FULL}
VERDICTS = {name: f"results/{edition}verification.csv" for name, edition in EDITION_OF.items()}

# With `strict`, such a target also asks for this file, which is only written if no number differs.
PASSED = f"{PROCESSED}/strict/{{target}}.txt"
STRICT = [PASSED] if SETTINGS.get("strict") else []


rule estimate:
    """The paper's estimator alone."""
    input:
        expand(rules.fit.output, method="proposed"),


rule adjusted_estimate:
    """Our adjusted estimator alone."""
    input:
        expand(rules.fit.output, method="adjusted"),


rule did:
    """DiD alone, with each of the study's control groups."""
    input:
        expand(
            [*rules.fit.output, *rules.pre_treatment_cells.output],
            method=[f"did_{controls}" for controls in SETTINGS["controls"]],
        ),


if APPLICATION:

    rule application:
        """The application and its page, without the simulations."""
        input:
            TARGETS["application"],
            page_contents.files(NO_SIMULATIONS),
            expand(STRICT, target="application"),

    rule verify:
        """A verdict on each of the paper's numbers."""
        input:
            TARGETS["verify"],
            expand(rules.kept_check.output, run=[SHORT_RUN] if SETTINGS["replications"] else []),
            expand(STRICT, target="verify"),

    rule sensitivity:
        """The effects under other choices, and over single splits."""
        input:
            rules.sensitivity_exhibits.output,

    rule simulations:
        """The short simulation run alone."""
        input:
            expand(SIMULATION_EXHIBITS, run=SHORT_RUN, design=PAPER_TABLES),

    rule full:
        """Everything, with the simulations at the paper's 5,000 replications."""
        input:
            TARGETS["full"],
            page_contents.files(FULL),
            expand(STRICT, target="full"),

    rule no_differences:
        """Fail if a number differs, once all else that the target asks for is written."""
        input:
            lookup(dpath="{target}", within=TARGETS),
            verdicts=lookup(dpath="{target}", within=VERDICTS),
            code=code("no_differences.py"),
        output:
            passed=PASSED,
        log:
            f"{LOGS}/no_differences_{{target}}.log",
        conda:
            CONDA_ENV
        resources:
            **SMALL_JOB,
        script:
            "../scripts/no_differences.py"
