"""The pseudo-distance between units' pre-treatment histories, and our denoising of those."""

import numpy as np
from numpy.typing import ArrayLike

from dynsel.errors import PanelError
from dynsel.estimators.paper.distance.compiled import counts
from dynsel.estimators.paper.distance.compiled.gram import similar_first, tiled_gram
from dynsel.estimators.paper.distance.compiled.maxplus import gap_ranges
from dynsel.runtime.blas import one_thread
from dynsel.runtime.memory import require_room_for_distances
from dynsel.runtime.progress import progress_bar

# Beyond this range, products of two outcomes leave single precision.
SMALLEST_SPREAD, LARGEST_SPREAD = 1e-14, 1e18

# Gavish and Donoho (2014): the best hard threshold for singular values, as a multiple of their
# median. It is a cubic in the ratio of the matrix's sides, and these are its coefficients.
_THRESHOLD = (0.56, -0.95, 1.82, 1.43)


def pseudo_distance(
    history: ArrayLike, denoise: bool = False, *, progress: bool = False
) -> np.ndarray:
    """The paper's d_ij, as a float32 array (units, units), from an array (units, periods).

    With Z the history centred by period and A = Z Z' / T0, it is the range of A[i, k] - A[j, k]
    over every k other than i and j. With `denoise`, Z keeps only its leading principal components.
    With `progress`, a terminal shows a bar.

    Examples:
        >>> import dynsel
        >>> outcomes = dynsel.example_panel(100).pivot(index="unit", columns="year", values="y")
        >>> dynsel.pseudo_distance(outcomes.loc[:, :2013]).shape
        (100, 100)
    """
    centred = _centre(history)
    require_room_for_distances(len(centred))
    if not denoise and _can_be_counted(values := np.asarray(history, np.float64)):
        with one_thread():
            return counts.count_ranges(values > values.min(), np.ptp(values) ** 2 / values.shape[1])
    with progress_bar("Distances", len(centred), progress) as advance:
        with one_thread():
            centred = denoised(centred) if denoise else centred
            order = similar_first(centred)
            gram = tiled_gram(centred[order])
        distance = np.empty((len(centred), len(centred)), np.float32)
        gap_ranges(gram, order, distance, advance)
    return distance


def _can_be_counted(values: np.ndarray) -> bool:
    """Whether the history has two values at most, and is small enough for the quicker way."""
    fits = len(values) <= counts.MOST_UNITS and values.shape[1] <= counts.MOST_PERIODS
    return fits and bool(((values == values.min()) | (values == values.max())).all())


def _centre(history: ArrayLike) -> np.ndarray:
    values = np.ascontiguousarray(history, dtype=np.float64)
    if values.ndim != 2 or len(values) < 3 or values.shape[1] < 1:
        raise PanelError(
            f"The history has shape {values.shape}. Give one row per unit and one column per "
            "period, with at least three units."
        )
    if not np.isfinite(values).all():
        raise PanelError("The history has missing or infinite values. Drop those units.")
    centred = values - values.mean(axis=0)
    spread = np.abs(centred).max()
    if np.ptp(values, axis=0).any() and not SMALLEST_SPREAD < spread < LARGEST_SPREAD:
        raise PanelError(f"The outcome varies by {spread:.0e}. Rescale it to units nearer 1.")
    return centred


def denoised(centred: np.ndarray) -> np.ndarray:
    """The projection on the principal components above the threshold, and at least on the first."""
    short, long = sorted(centred.shape)
    squares, axes = np.linalg.eigh(centred.T @ centred)
    singular = np.sqrt(np.abs(squares[-short:]))
    threshold = np.polyval(_THRESHOLD, short / long) * np.median(singular)
    above = int((singular > threshold).sum())
    kept = axes[:, -max(1, above) :]
    return centred @ kept @ kept.T
