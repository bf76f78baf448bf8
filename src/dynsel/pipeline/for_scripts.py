"""All that the workflow's scripts import from dynsel.

Working copies rely on these names, so each keeps working in every later release. When code moves or
is renamed, change its line here, and keep the name with `as`. A name is loaded only on its import,
and a rule depends only on the code behind the names that its script imports.
"""

# ruff: noqa: F401
from typing import TYPE_CHECKING

from dynsel.runtime.stable_names import lazy_lookup

if TYPE_CHECKING:
    from dynsel.errors import PanelWarning, warn
    from dynsel.estimators.paper.distances import store_distance
    from dynsel.estimators.paper.estimate import build_problem, with_stored_distance
    from dynsel.estimators.paper.run import store_blocks
    from dynsel.estimators.paper.single_splits import split_paths
    from dynsel.estimators.placebo.performance import performance
    from dynsel.estimators.placebo.plot import placebo_figure
    from dynsel.estimators.placebo.run import placebo
    from dynsel.estimators.registry import ENTRIES
    from dynsel.panel.build import build_panel
    from dynsel.panel.history import narrowed
    from dynsel.panel.reading.own_panel import read_own_panel
    from dynsel.panel.reading.request import Dialect, Roles
    from dynsel.panel.roles import SAMPLE
    from dynsel.pipeline.handover.deposit import deposit
    from dynsel.pipeline.handover.provenance import provenance
    from dynsel.pipeline.pages.refusals import noting_refusal, warnings_about
    from dynsel.pipeline.pages.render import study_page, verification_page
    from dynsel.pipeline.reruns.recovery import end_with_the_run
    from dynsel.replication.bailey.census import read_census
    from dynsel.replication.bailey.counties import (
        build_county_panel,
        compare_sources,
        dropped_by_state,
        lost_weight,
    )
    from dynsel.replication.bailey.downloads import Source, opened
    from dynsel.replication.bailey.facts import source_facts
    from dynsel.replication.bailey.fertility import read_fertility
    from dynsel.replication.bailey.natality import read_natality
    from dynsel.replication.bailey.recoding import recode
    from dynsel.replication.bailey.selection import selection_logits
    from dynsel.replication.exhibits.monte_carlo import (
        beyond_table,
        covariates_table,
        denoising_table,
        paper_table,
    )
    from dynsel.replication.exhibits.paper_application import (
        effects_as_printed,
        figure_as_printed,
        selection_as_printed,
        timing_as_printed,
        with_one_benchmark,
    )
    from dynsel.replication.exhibits.printed import save_as_printed, simulation_tables
    from dynsel.replication.exhibits.sampling import sampling_figure
    from dynsel.replication.exhibits.selection import selection_table
    from dynsel.replication.exhibits.sensitivity import (
        sensitivity_table,
        specification_estimates,
        specification_figure,
        splits_figure,
    )
    from dynsel.replication.kept.files import keep_run
    from dynsel.replication.kept.report import Simulation, check_run
    from dynsel.replication.simulations.experiments import EXPERIMENTS
    from dynsel.replication.simulations.replicate import replicate, with_progress
    from dynsel.replication.simulations.summary import read_shards, summarise
    from dynsel.replication.standin.planted import planted_result
    from dynsel.replication.standin.sources import write_standin
    from dynsel.replication.verification.table import verify, verify_claims, verify_variant
    from dynsel.replication.verification.tally import require_no_differences, tally_text
    from dynsel.reporting.comparison import Comparison, adjustment_notes, headline
    from dynsel.reporting.figures import dynamic_att_figure, overlay_figure
    from dynsel.reporting.first_look.description import describe
    from dynsel.reporting.first_look.figures import description_figure, selection_figure
    from dynsel.reporting.first_look.selection import selection
    from dynsel.reporting.groups.run import by_group
    from dynsel.reporting.horizons import horizon_table
    from dynsel.reporting.placebo import placebo_table
    from dynsel.reporting.robustness.figure import leave_one_out_figure
    from dynsel.reporting.robustness.run import leave_one_out
    from dynsel.reporting.robustness.tables import bounds_table
    from dynsel.reporting.side_by_side import table
    from dynsel.reporting.study_tables import overlap_table, pre_treatment_table, published_table
    from dynsel.reporting.timing import timing_table
    from dynsel.reporting.writing import save_table
    from dynsel.results.bounds import honest_did_inputs
    from dynsel.results.diagnostics.history import COLUMNS as HISTORY_CHECK_COLUMNS
    from dynsel.results.plots.bounds import bounds_figure
    from dynsel.results.plots.counterfactual_paths import mean_counterfactual_figure
    from dynsel.results.plots.diagnostics import balance_figure, donors_figure, overlap_figure
    from dynsel.results.plots.drawing import save_figure
    from dynsel.results.plots.effects import (
        counterfactual_figure,
        event_study_figure,
        pre_treatment_figure,
    )
    from dynsel.results.storage import load, save
    from dynsel.runtime.atomic import write_text
    from dynsel.runtime.logs import log_duration, logging_to
    from dynsel.runtime.memory import collect_seldom
    from dynsel.runtime.synthetic import is_synthetic
    from dynsel.runtime.table_files import read_parquet, write_csv, write_parquet
    from dynsel.runtime.threads import limit_threads, within_quota
else:
    __getattr__ = lazy_lookup(__name__)
