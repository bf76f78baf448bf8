# What the page shows, in order, and whose times and warnings go into its provenance.

STUDY_EXHIBITS = [rules.treatment_timing, rules.att_by_horizon, rules.dynamic_att]
STUDY_EXHIBITS += [rules.counterfactual]
if SETTINGS["by"]:
    STUDY_EXHIBITS += [rules.groups]
if SETTINGS["balanced"] is not None:
    STUDY_EXHIBITS += [rules.balanced_event_study]
if APPLICATION:
    STUDY_EXHIBITS += [rules.selection_tables]
STUDY_EXHIBITS += [rules.diagnostic_tables, rules.diagnostic_figures]
if estimates.having("pre_treatment"):
    STUDY_EXHIBITS += [rules.pre_treatment]
if HAS_NATALITY:
    STUDY_EXHIBITS += [rules.compare_sources]
if SETTINGS["placebo"]:
    STUDY_EXHIBITS += [rules.placebo]
    page.record(rules.placebo_draws)

page.show(*STUDY_EXHIBITS)
page.record(rules.build_panel, rules.pseudo_distance, rules.blocks, rules.fit)
page.record(rules.pre_treatment_cells)
if PLANTED:
    page.record(rules.standin_files, rules.planted_effect)
if HAS_NATALITY:
    page.record(rules.ingest_natality)
if APPLICATION:
    page.show(*SIMULATED, rules.verification)
    page.show(rules.sensitivity_exhibits, editions=[FULL])
    page.record(rules.ingest_fertility, rules.ingest_census, rules.selection_logits)
    page.record(rules.simulation_shard)
    page.record(rules.alternative_panel, rules.alternative_distance, editions=[FULL])
    page.record(rules.alternative_estimate, rules.single_splits, editions=[FULL])
    if EVIDENCE:
        page.record(rules.source_facts)
    if "splits" in EVIDENCE:
        page.record(rules.single_splits)

# The study's own files, without the simulations and the verdicts.
STUDY_FILES = [
    *(file for each in STUDY_EXHIBITS for file in each.output),
    *expand(rules.pre_treatment_cells.output, method=estimates.having("pre_treatment")),
]
this_run.tracks(
    [
        *STUDY_FILES,
        *expand(rules.fit.output, method=estimates.stems),
        *(rules.placebo_draws.output if SETTINGS["placebo"] else []),
    ]
)
