# Which files a step needs, where that depends on a wildcard or on the config.

from dynsel.study.shards import DIVISORS, FULL_COUNT, PAPER_TABLES, shards
from dynsel.study.specifications import ALTERNATIVES, changed, departures, needs_natality

# The wildcard `run` is a folder, and says how many replications go into its exhibits.
COUNTS = {"simulations": SETTINGS.get("replications", 0), "simulations/full": FULL_COUNT}
# The wildcard `edition` keeps the target `full`'s page and verdicts apart from the default's.
RUNS = {"": "simulations", "full/": "simulations/full"}
VERDICTS = "results/{edition}verification.csv"
TRIED = [name for name, other in ALTERNATIVES.items() if HAS_NATALITY or not needs_natality(other)]


wildcard_constraints:
    edition="(?:full/)?",


def per_shard(pattern, run, *experiments):
    return [
        pattern.format(seed=SETTINGS["simulation_seed"], experiment=name, first=first, last=last)
        for name in experiments
        for first, last in shards(name, COUNTS[run], SETTINGS["shard_size"])
    ]


def shard_files(run, *experiments):
    if not COUNTS[run]:
        sys.exit("Error: `replications` is 0. Set it to 2 or more for the short run's exhibits.")
    return per_shard(rules.simulation_shard.output.estimates, run, *experiments)


def simulation_files(run, kind="output"):
    """The outputs, or the logs, of the rules that make the simulations' exhibits."""
    makers = ("paper_simulation", "beyond_the_paper", "denoising", "sampling_distributions")
    patterns = [str(path) for name in makers for path in getattr(getattr(rules, name), kind)]
    return list(dict.fromkeys(expand(patterns, run=run, design=PAPER_TABLES)))


def alternative(wildcards, *names):
    """A slice of the config, as the alternative specification has it."""
    values = SETTINGS | ALTERNATIVES[wildcards.alternative].change
    return {name: values[name] for name in names}


def alternative_inputs(wildcards):
    """An alternative has a panel or a distance of its own only if it must."""
    name, differing = wildcards.alternative, changed(SETTINGS, wildcards.alternative)
    files = {"panel": rules.build_panel.output.panel}
    files["distance"] = rules.pseudo_distance.output.distance
    if "female_population" in differing:
        files["panel"] = rules.alternative_panel.output.panel.format(alternative=name)
    if differing & {"female_population", "history"}:
        files["distance"] = rules.alternative_distance.output.distance.format(alternative=name)
    return files


def specification_results():
    """Each row of the sensitivity table, with its result. One like the baseline reuses that."""
    baseline = rules.estimate.output.result
    results = {"Baseline": baseline}
    for name in TRIED:
        own = rules.alternative_estimate.output.result.format(alternative=name)
        results[ALTERNATIVES[name].label] = own if changed(SETTINGS, name) else baseline
    for controls in ("not_yet_treated", "never_treated"):
        label = f"DiD, {controls.replace('_', ' ')}"
        results[label] = rules.did.output.result.format(controls=controls)
    return results


def evidence():
    """The results that the paper's application is compared with. A stand-in has none."""
    if STUDY.name == "standin":
        return {}
    files = {
        "facts": rules.source_facts.output.facts,
        "fertility": rules.ingest_fertility.output.table,
        "panel": rules.build_panel.output.panel,
        "timing": rules.treatment_timing.output[0],
        "logits": rules.selection_logits.output.logits,
    }
    if HAS_NATALITY:
        for controls in ("not_yet_treated", "never_treated"):
            files[controls] = rules.did.output.result.format(controls=controls)
        if not departures(SETTINGS):
            files["splits"] = rules.single_splits.output.splits
    return {name: str(path) for name, path in files.items()}


def paper_tables(wildcards):
    run = RUNS[wildcards.edition]
    tables = expand(str(rules.paper_simulation.output[0]), run=run, design=PAPER_TABLES)
    return tables if COUNTS[run] else []


def exhibit_files(edition):
    """Every table and figure on an edition's page, in all its formats, and the verdicts."""
    files = list(EXHIBITS)
    if APPLICATION:
        files += simulation_files(RUNS[edition]) if COUNTS[RUNS[edition]] else []
        files += SENSITIVITY if edition else []
        files += expand(list(map(str, rules.verification.output)), edition=edition)
    return files


def page_sections(wildcards):
    made, run = set(exhibit_files(wildcards.edition)), RUNS[wildcards.edition]
    sections = {
        title: [pair for pair in catalogued(title, run=run, design=PAPER_TABLES) if pair[0] in made]
        for title in SECTIONS
    }
    return {title: pairs for title, pairs in sections.items() if pairs}


def step_logs(wildcards):
    """The logs of the steps behind an edition's page."""
    run = RUNS[wildcards.edition]
    logs = [*STUDY_LOGS, *expand(str(rules.did.log[0]), controls=SETTINGS["controls"])]
    if APPLICATION:
        logs += expand(str(rules.verification.log[0]), edition=wildcards.edition)
        logs += rules.source_facts.log if "facts" in evidence() else []
        logs += rules.single_splits.log if wildcards.edition or "splits" in evidence() else []
    if APPLICATION and COUNTS[run]:
        logs += per_shard(str(rules.simulation_shard.log[0]), run, *DIVISORS)
        logs += simulation_files(run, "log")
    if wildcards.edition:
        steps = (rules.alternative_panel, rules.alternative_distance, rules.alternative_estimate)
        logs += expand([str(step.log[0]) for step in steps], alternative=TRIED)
        logs += rules.sensitivity_exhibits.log
    return list(map(str, logs))


def strictly(target):
    """With `strict`, a last step that fails if any number differs."""
    wanted = SETTINGS.get("strict")
    return [rules.no_differences.output.passed.format(target=target)] if wanted else []
