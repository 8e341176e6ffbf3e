"""EEG of a simulated wearer who holds the eyes open or closed."""

import numpy as np

from cerebro.events import Chunk
from cerebro.sim.wearer import Wearer
from support.scripted import MUSE_EEG


def eeg_of(closed, seconds, stream=MUSE_EEG, seed=0):
    wearer = Wearer(seed + 100 * closed)
    wearer.eyes_closed = closed
    times = np.arange(round(seconds * stream.rate_hz)) / stream.rate_hz
    return Chunk(stream, times, wearer.scalp(stream.labels, stream.rate_hz).sample(times))
