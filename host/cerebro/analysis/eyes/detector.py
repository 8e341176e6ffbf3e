"""From EEG to a decision every 0.2 s, using only the past. Live and in scoring alike."""

import math
from collections.abc import Iterator
from itertools import compress, islice
from typing import NamedTuple

import numpy as np

from cerebro.analysis.contact import contact
from cerebro.analysis.eyes.calibration import Calibration
from cerebro.analysis.eyes.windows import STEP_S, Window, Windows
from cerebro.events import Chunk

_MEMORY_S = 2.0
_ALARM_VOTE_S = 3.0  # the sum of votes over time that raises the alarm
_STRONGEST_VOTE = 2.0  # so that no burst shorter than 1.5 s can
_BATCH = 64


class Decision(NamedTuple):
    time: float  # the window's end
    vote: float = math.nan  # of this window alone: above 0 is closed, NaN is no usable signal
    whole: bool = False  # the window lost no sample
    closed: bool = False
    evidence: float = 0.0  # from 0 to 1, where the alarm goes up
    alarm: bool = False

    @property
    def usable(self) -> bool:
        return not math.isnan(self.vote)


class Evidence:
    """A cumulative sum raises the alarm, sooner for clearer votes. It stays up while their mean is closed."""

    def __init__(self, sequential: bool) -> None:
        self._sequential = sequential
        self._mean, self._sum, self._alarm = 0.0, 0.0, False

    def weigh(self, time: float, vote: float, whole: bool) -> Decision:
        if math.isnan(vote):
            self._mean, self._sum, self._alarm = 0.0, 0.0, False
            return Decision(time)
        if not self._sequential:
            return Decision(time, vote, whole, vote > 0, float(vote > 0), vote > 0)
        self._mean += (vote - self._mean) * -math.expm1(-STEP_S / _MEMORY_S)
        closed = self._mean > 0
        self._sum = min(max(self._sum + min(vote, _STRONGEST_VOTE) * STEP_S / _ALARM_VOTE_S, 0), 1)
        if self._alarm and not closed:
            self._sum = 0.0
        self._alarm = closed and (self._alarm or self._sum >= 1)
        return Decision(time, vote, whole, closed, self._sum, self._alarm)


class Detector:
    """Starts cold, and learns nothing from what it is fed."""

    def __init__(self, calibration: Calibration) -> None:
        self._model, self._rate_hz = calibration.model, calibration.rate_hz
        self._windows = Windows(self._rate_hz, self._model.window_s, calibration.columns)
        self._evidence = Evidence(self._model.sequential)

    def _usable(self, window: Window) -> bool:
        return bool(window.alive.all() and contact(window.samples, self._rate_hz).any())

    def feed(self, eeg: Chunk) -> Iterator[Decision]:
        windows = self._windows.feed(eeg)
        while batch := list(islice(windows, _BATCH)):
            usable = [self._usable(window) for window in batch]
            votes = np.full(len(batch), np.nan)
            if any(usable):
                votes[usable] = self._model.votes(np.array([w.samples for w in compress(batch, usable)]))
            for window, vote in zip(batch, votes.tolist(), strict=True):
                yield self._evidence.weigh(window.end, vote, window.whole)
