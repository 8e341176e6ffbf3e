"""Straight lines across lost samples, for filters and spectra that cannot take NaN."""

import numpy as np

from cerebro.events import Floats

_BRIDGED_SHARE = 0.25  # of a window; a lost packet or two should not blank a second of output


def bridge_gaps(window: Floats, most_share: float = _BRIDGED_SHARE) -> Floats:
    """A channel that has lost more than `most_share` of its samples, or all of them, stays as it is."""
    missing = np.isnan(window)
    if not missing.any():
        return window
    window = window.copy()
    for column, lost in zip(window.T, missing.T, strict=True):
        if 0 < lost.mean() <= most_share and not lost.all():
            column[lost] = np.interp(np.flatnonzero(lost), np.flatnonzero(~lost), column[~lost])
    return window
