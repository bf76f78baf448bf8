"""How the intervals cover with very many units, and with few: two tables of docs/evidence.md."""

from dataclasses import replace

import numpy as np
import pandas as pd

from dynsel.estimators.sequential.cells import all_cells, fit_stages
from dynsel.estimators.sequential.entry import OrderedPanel
from dynsel.panel.cohorts import StagedPanel
from dynsel.replication.simulations.experiments import PAPER
from dynsel.results.diagnostics.history import check_table, check_warnings, later_half
from dynsel.results.inference.joint import largest_t_draws, with_bands
from dynsel.runtime.threads import one_blas_thread

from benchmarks.evidence.alarms import CLUSTERED
from benchmarks.evidence.batches import Rows, markdown, our_rows, run
from benchmarks.evidence.cases import Simulated, cells_of
from benchmarks.evidence.comparison import NAMES
from benchmarks.evidence.harder import CURVED, FEW_ADOPTERS, TRAIT_ONLY, TWO_TRAITS

DESIGNS = [*(design for design in PAPER if design.history == 20), TWO_TRAITS, TRAIT_ONLY, CURVED]
REPLICATIONS = {1000: 200, 20_000: 100, 200_000: 25}  # by the number of units


class Checked(Simulated):
    """The sequential estimator's history check, in a design with one cell."""

    def rows(self, replication: int) -> Rows:
        panel, stages, truth, _ = self.sample(replication)
        history = np.arange(stages.starts[0])
        ordered = OrderedPanel(StagedPanel(panel, stages, history))
        later = later_half(history)[0]
        with one_blas_thread():
            full, _ = all_cells(ordered, fit_stages(ordered, 0), small_sample=True)
            half, _ = all_cells(ordered, fit_stages(ordered, later), small_sample=False)
        plain = full.table(panel.clusters, 0.95).iloc[0]
        wide = check_table(full, half, panel.clusters, 0.95).iloc[0]
        yield {
            "plain": plain["ci_low"] <= truth <= plain["ci_high"],
            "wide": wide["wide_low"] <= truth <= wide["wide_high"],
            "warned": bool(check_warnings(full, half, panel.clusters, 0.95)),
        }


class Small(Simulated):
    """The event study's coverage, with and without `small_sample`."""

    def rows(self, replication: int) -> Rows:
        sample = self.sample(replication)
        clusters, times = sample.panel.clusters, sample.stages.event_times()
        weight = sample.stages.treated_weight(sample.panel.weights)
        truth = self.truths(np.unique(times))
        for name, cells in cells_of(
            sample, ("sequential", "paper", "did"), small_sample=True
        ).items():
            corrected = cells.by_event_time(np.unique(times), times, weight)
            (draws,) = largest_t_draws(corrected.deviations(clusters))
            for path in (replace(corrected, shares=None), corrected):
                table = with_bands(path.table(clusters, 0.95), draws, 0.95)
                yield {
                    "estimator": name,
                    "small_sample": path.corrected,
                    "interval": ((table["ci_low"] <= truth) & (truth <= table["ci_high"])).mean(),
                    "band": ((table["band_low"] <= truth) & (truth <= table["band_high"])).all(),
                }


def history_checks() -> pd.DataFrame:
    """The plain interval's coverage / the wide one's / how often it warned, in percent."""
    columns = {}
    for units, count in REPLICATIONS.items():
        cases = [Checked(replace(design, units=units)) for design in DESIGNS]
        shares = run(f"history_{units}", our_rows, cases, count).groupby("case", sort=False).mean()
        columns[f"{units:,} units"] = (100 * shares).map("{:.0f}".format).agg(" / ".join, axis=1)
    return pd.DataFrame(columns)


def small_samples(replications: int = 300) -> pd.DataFrame:
    """The coverage of an interval / of the band."""
    rows = run("small", our_rows, [Small(FEW_ADOPTERS), Small(CLUSTERED[2])], replications)
    shares = rows.groupby(["case", "small_sample", "estimator"], sort=False).mean()
    cells = [f"{100 * row.interval:.0f} / {100 * row.band:.0f}" for row in shares.itertuples()]
    return pd.Series(cells, shares.index).unstack(sort=False).rename(columns=NAMES)


if __name__ == "__main__":
    for table in (history_checks(), small_samples()):
        print(*markdown(table), "", sep="\n", flush=True)
