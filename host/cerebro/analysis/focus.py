"""A focus index: beta against alpha and theta, relative to the wearer's baseline. It claims no accuracy."""

import math

import numpy as np

from cerebro.analysis.contact import GOOD, USABLE
from cerebro.events import Floats

FOREHEAD_CHOICES = (("AF7", "AF8"), ("AF3", "AF4", "F3", "F4"), ("Fp1", "Fp2"))
BASELINE_S = 30.0

_WARM_UP_S = 2.0
_SMOOTHING_S = 2.0
# A very steady baseline must not turn noise into swings from 0 to 100.
_LEAST_SPREAD = 0.35


class FocusIndex:
    """0-100, where 50 is the mean over the first BASELINE_S of usable signal. NaN until warmed up."""

    def __init__(self, step_s: float) -> None:
        self.value = math.nan
        self._step_s = step_s
        self._baseline_s = self._sum = self._sum_of_squares = 0.0
        self._smoothed = 0.0

    def update(self, theta: Floats, alpha: Floats, beta: Floats, contact: Floats) -> float:
        """Take one step's powers and contact per channel. The value is held while contact is bad."""
        # Trust fades gradually, so that no small change can flip a threshold and move the index.
        trust = np.minimum((contact - USABLE) / (GOOD - USABLE), 1)
        used = (trust > 0) & (beta > 0) & (alpha + theta > 0)
        if not used.any():
            return self.value
        trust = trust[used]
        level = float(trust @ np.log(beta[used] / (alpha[used] + theta[used])) / trust.sum())
        trusted_s = self._step_s * float(trust.max())

        learned_s = min(trusted_s, BASELINE_S - self._baseline_s)
        self._baseline_s += learned_s
        self._sum += level * learned_s
        self._sum_of_squares += level**2 * learned_s
        self._smoothed += (level - self._smoothed) * trusted_s / min(self._baseline_s, _SMOOTHING_S)
        if self._baseline_s >= _WARM_UP_S:
            mean = self._sum / self._baseline_s
            spread = math.sqrt(max(self._sum_of_squares / self._baseline_s - mean**2, _LEAST_SPREAD**2))
            self.value = 50 + 50 * math.tanh((self._smoothed - mean) / (2 * spread))
        return self.value
