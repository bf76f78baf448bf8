# What the page holds. A rule that makes a `table` or a `figure` is on it without being named here.

if APPLICATION:

    include: "as_printed.smk"


STUDY_FILES = page_contents.show_exhibits(rules_so_far())

# The study's other files, which are not all tables or figures.
for other in [rules.diagnostic_tables, *([rules.compare_sources] if HAS_NATALITY else [])]:
    page_contents.show(other)
    STUDY_FILES += other.output
STUDY_FILES += expand(rules.pre_treatment_cells.output, method=estimates.having("pre_treatment"))
if APPLICATION:
    page_contents.show(rules.kept_check, rules.verification)
    page_contents.show_as_printed(rules.simulations_as_printed, is_simulated=True)
    page_contents.show_as_printed(rules.application_as_printed)

# The steps behind those, whose times and warnings go into the provenance.
page_contents.record(rules.build_panel, rules.pseudo_distance, rules.blocks, rules.fit)
page_contents.record(rules.pre_treatment_cells)
if SETTINGS["placebo"]:
    page_contents.record(rules.placebo_draws)
if PLANTED:
    page_contents.record(rules.standin_files, rules.planted_effect)
if HAS_NATALITY:
    page_contents.record(rules.ingest_natality)
if APPLICATION:
    page_contents.record(rules.ingest_fertility, rules.ingest_census, rules.selection_logits)
    page_contents.record(rules.simulation_shard)
    page_contents.record(rules.alternative_panel, rules.alternative_distance, editions=[FULL])
    page_contents.record(rules.alternative_estimate, rules.single_splits, editions=[FULL])
    if EVIDENCE:
        page_contents.record(rules.source_facts)
    if "splits" in EVIDENCE:
        page_contents.record(rules.single_splits)

# The results that this config asks for. A later run that no longer asks for one removes it.
NUMBERED_FILES = [
    file
    for edition in EDITIONS
    for file in page_contents.files(edition)
    if file.startswith(f"{RESULTS}/{edition}paper/")
]
ESTIMATE_FILES = expand(rules.fit.output, method=estimates.stems)
if SETTINGS["placebo"]:
    ESTIMATE_FILES += rules.placebo_draws.output
hooks.tracks([*STUDY_FILES, *NUMBERED_FILES, *ESTIMATE_FILES])
