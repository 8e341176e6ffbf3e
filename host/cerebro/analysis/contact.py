"""How well each electrode touches the skin, judged from the signal alone."""

from functools import lru_cache

import numpy as np

from cerebro.analysis.bands import BandPowers, Bands
from cerebro.events import Floats

GOOD = 0.65
USABLE = 0.2

# Alpha and mains hum lie outside both bands, so closing the eyes or sitting near a cable changes nothing.
CONTACT_BANDS: Bands = {"sway": (1, 7), "hiss": (30, 44)}
_CLEAN_UV2 = np.array([[80.0], [8.0]]) ** 2
_HOPELESS_UV2 = np.array([[400.0], [130.0]]) ** 2
_SPAN = np.log(_HOPELESS_UV2 / _CLEAN_UV2)
_FLAT_UV2 = 0.01


def contact_from_powers(powers: Floats) -> Floats:
    """Per channel, from the powers in CONTACT_BANDS: 1 is clean; 0 is noise, a flat line or NaN."""
    noise = (np.log(np.maximum(powers, _CLEAN_UV2) / _CLEAN_UV2) / _SPAN).max(axis=0)
    return np.where((powers.sum(axis=0) > _FLAT_UV2) & (noise < 1), 1 - noise, 0.0)


@lru_cache
def _contact_powers(rate_hz: float, samples: int) -> BandPowers:
    return BandPowers(rate_hz, samples, CONTACT_BANDS)


def contact(window_uv: Floats, rate_hz: float) -> Floats:
    """The same from about a second of (samples, channels)."""
    return contact_from_powers(_contact_powers(rate_hz, len(window_uv))(window_uv))


def grade(score: float) -> str:
    return "good" if score >= GOOD else "fair" if score >= USABLE else "bad"
