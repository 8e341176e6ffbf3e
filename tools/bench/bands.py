"""Five band powers of 14 channels × 256 samples, beside BrainFlow with its filter off."""

import timeit

import numpy as np
from brainflow.data_filter import DataFilter

from cerebro.analysis.bands import BandPowers

_RATE_HZ = 128  # an EPOC's; at 256 Hz BrainFlow refuses fewer than 512 samples
_CALLS, _ROUNDS = 500, 15

if __name__ == "__main__":
    window = np.random.default_rng(0).normal(4200, 20, (256, 14))
    rows, channels, powers = np.ascontiguousarray(window.T), list(range(14)), BandPowers(_RATE_HZ, 256)
    works = (lambda: powers(window), lambda: DataFilter.get_avg_band_powers(rows, channels, _RATE_HZ, False))
    rounds = [[timeit.timeit(work, number=_CALLS) for work in works] for _ in range(_ROUNDS)]
    ours_us, peer_us = 1e6 * np.min(rounds, axis=0) / _CALLS
    print(
        f"Band powers / BrainFlow: {ours_us:.1f} µs, {peer_us:.1f} µs a call, {peer_us / ours_us:.1f} times"
    )
