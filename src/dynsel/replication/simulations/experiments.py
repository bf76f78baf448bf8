"""Every experiment: its designs, and the methods that it compares. See docs/simulations.md."""

from dataclasses import replace
from functools import partial

from dynsel.estimators.paper.settings import Settings
from dynsel.replication.simulations.designs import (
    AdoptionLogit,
    BinaryOutcome,
    Design,
    LinearOutcome,
    TwoLagOutcome,
)
from dynsel.replication.simulations.replicate import (
    Contender,
    Experiment,
    Proposed,
    both_readings,
    denoised,
    did,
    did_given_covariates,
    did_given_lag,
    feasible,
    oracle,
    sequential,
)

SIZES = ((1000, 20), (200, 100), (1000, 100), (2000, 100))  # the paper's N and T0
KAPPAS = (0.15, 0.2, 0.25)

MODELS: dict[str, LinearOutcome | BinaryOutcome] = {
    "additive": LinearOutcome(persistence=0.8, trait_bound=0.25, shock_bound=0.25),
    "interactive": LinearOutcome(persistence=0.8, trait_bound=1, shock_bound=2, interactive=True),
    "binary": BinaryOutcome(),
}

PAPER = [Design(name, model, *size) for name, model in MODELS.items() for size in SIZES]
STATIC = Design(
    "static",
    LinearOutcome(persistence=0, trait_bound=0.5, shock_bound=0.5),
    units=1000,
    history=20,
    cohorts=(AdoptionLogit(on_trait=1, on_lag=1),),
)
STAGGERED = Design(
    "staggered",
    MODELS["additive"],
    units=1000,
    history=20,
    cohorts=(AdoptionLogit(intercept=-1.5),) * 3,
    horizons=((0, 0), (2, 2), (5, 5), (10, 10)),
)
POOLED = Design(  # the application's size, cohort lengths and shares, lags and windows
    "pooled",
    MODELS["additive"],
    units=3017,
    history=28,
    cohorts=(
        AdoptionLogit(-3.2, periods=3),
        AdoptionLogit(-2.1, periods=2),
        AdoptionLogit(-2.5, periods=4),
    ),
    lags=3,
    skewed_weights=True,
    horizons=((1, 5), (6, 10), (11, 15)),
)
POOR_OVERLAP = Design(
    "poor_overlap",
    MODELS["interactive"],
    units=1000,
    history=20,
    cohorts=(AdoptionLogit(intercept=0.8, on_trait=1, on_lag=1.2),),
)
BEYOND = [STAGGERED, POOLED, POOR_OVERLAP]
EXAMPLE_1 = Design(  # equation (2.4). The paper does not simulate it, so the values are ours.
    "example_1",
    LinearOutcome(persistence=0, trait_bound=1, shock_bound=2, interactive=True),
    units=1000,
    history=20,
    cohorts=(AdoptionLogit(on_lag=0, on_covariate=2),),
    lags=0,
    covariate_slope=1,
)
EXAMPLE_1_STAGGERED = replace(
    EXAMPLE_1,
    name="example_1_staggered",
    cohorts=(AdoptionLogit(intercept=-1.5, on_lag=0, on_covariate=2),) * 3,
    horizons=((0, 0), (2, 2)),
)
TWO_LAGS = Design(
    "two_lags",
    TwoLagOutcome(persistence=0.9, second_lag=-0.4, trait_bound=0.25, shock_bound=0.25),
    units=1000,
    history=20,
    cohorts=(AdoptionLogit(on_lag=0, on_change=2),),
)


def _paper_table(name: str, *benchmarks: Contender) -> Experiment:
    """Set up one of Tables 1 to 3. A star marks an estimator that knows the true distance."""
    distances = {"*": oracle, "": feasible}
    methods = list(benchmarks)
    for star, distance in distances.items():
        methods.append(both_readings(f"DR2{star}", Proposed(distance, cross_fitting="single")))
    for star, distance in distances.items():
        for kappa in KAPPAS:
            methods.append(both_readings(f"DR3{star}", Proposed(distance, kappa=kappa), kappa))
    return Experiment([design for design in PAPER if design.name == name], methods)


_DENOISED = Contender("Denoised", Proposed(denoised))

EXPERIMENTS = {
    "additive": _paper_table("additive", Contender("DID", did)),
    "interactive": _paper_table("interactive"),
    "binary": _paper_table("binary"),
    "motivation": Experiment(
        [STATIC],
        [
            Contender("Proposed", Proposed()),
            Contender("DiD", did),
            Contender("Doubly robust DiD", did_given_lag),
        ],
    ),
    "beyond": Experiment(
        BEYOND,
        [
            Contender("One split", Proposed()),
            Contender(f"{Settings.splits} splits", Proposed(splits=Settings.splits)),
            Contender("Callaway–Sant'Anna", did),
        ],
    ),
    "covariates": Experiment(
        [EXAMPLE_1, EXAMPLE_1_STAGGERED],
        [
            Contender("Proposed, X at lag 0", Proposed()),
            Contender("Proposed, X at lag 1", Proposed(covariate_lag=1)),
            Contender("Sequential (ours), X at lag 0", sequential),
            Contender("Sequential (ours), X at lag 1", partial(sequential, covariate_lag=1)),
            Contender("DiD", did),
            Contender("Doubly robust DiD", did_given_covariates),
        ],
    ),
    "two_lags": Experiment(
        [TWO_LAGS],
        [
            Contender("Proposed, lags 1 and 2", Proposed(lags=(1, 2))),
            Contender("Proposed, their mean", Proposed(lags=2)),
            Contender("Proposed, lag 1", Proposed()),
            Contender("Sequential (ours)", sequential),
            Contender("DiD", did),
        ],
    ),
    # These two repeat the others' panels, so that each estimate has a pair to be compared with.
    "denoised": Experiment([d for d in PAPER if d.history == 20], [_DENOISED]),
    "denoised_elsewhere": Experiment([d for d in PAPER if d.history > 20] + BEYOND, [_DENOISED]),
}
