"""Keep only the part of a history that stands out from its noise."""

import numpy as np

# Gavish and Donoho (2014): the best hard threshold for singular values, as a multiple of their
# median. It is a cubic in the ratio of the matrix's sides, and these are its coefficients.
_THRESHOLD = (0.56, -0.95, 1.82, 1.43)


def denoised(centred: np.ndarray) -> np.ndarray:
    """The projection on the principal components above the threshold, and at least on the first."""
    short, long = sorted(centred.shape)
    squares, axes = np.linalg.eigh(centred.T @ centred)
    singular = np.sqrt(np.abs(squares[-short:]))
    threshold = np.polyval(_THRESHOLD, short / long) * np.median(singular)
    above = int((singular > threshold).sum())
    kept = axes[:, -max(1, above) :]
    return centred @ kept @ kept.T
