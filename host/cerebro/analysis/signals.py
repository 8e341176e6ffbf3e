"""What is derived from EEG as it arrives: band power, contact, focus, gestures and board readings."""

import collections
import math
from collections.abc import Iterator

import numpy as np

from cerebro.analysis.bands import BANDS, BandPowers, Bands
from cerebro.analysis.channels import electrodes, preferred
from cerebro.analysis.contact import CONTACT_BANDS, GOOD, USABLE, contact_from_powers
from cerebro.analysis.contact import contact as contact_of
from cerebro.analysis.focus import FOREHEAD_CHOICES, FocusIndex
from cerebro.analysis.gaps import bridge_gaps
from cerebro.analysis.gestures import BlinkDetector, ClenchDetector
from cerebro.events import Chunk, Floats, Marker, Stream
from cerebro_core.reading import MOST_POWER, OFF_HEAD

RATE_HZ = 10.0
LOWEST_EEG_RATE_HZ = 64

_TGAM_BANDS: Bands = {
    "delta": (0.5, 3.5),
    "theta": (3.5, 7.5),
    "low_alpha": (7.5, 10),
    "high_alpha": (10, 12.5),
    "low_beta": (12.5, 17.5),
    "high_beta": (17.5, 30.5),
    "low_gamma": (30.5, 40.5),
    "mid_gamma": (40.5, 47),  # a TGAM goes on to 49.75 Hz, but it has a mains notch
}
_TGAM_COUNTS_PER_UV2 = 2000  # brings EEG to the size of the numbers that a MindFlex sends
_POOR_SIGNAL_FAIR = 26
_JUMP_S = 0.25
_IDLE_STEPS = 10
_SETTLING_STEPS = 10  # contact counts once it has lasted this long


class Signals:
    """Feed it one EEG stream in chunks of any size; every 0.1 s it looks at the last second."""

    def __init__(self, eeg: Stream) -> None:
        self._rate_hz, self._columns = eeg.rate_hz, electrodes(eeg.labels)
        labels = tuple(eeg.labels[column] for column in self._columns)
        self.streams = (
            Stream("power", tuple(f"{band}_{label}" for band in BANDS for label in labels), RATE_HZ, "uV^2"),
            Stream("contact", labels, RATE_HZ),
            Stream("focus", ("focus", "relative_alpha"), RATE_HZ),
            Stream("reading", ("poor_signal", "attention", "meditation", *_TGAM_BANDS), RATE_HZ),
        )
        samples = round(eeg.rate_hz)
        edges = [*BANDS.values(), *CONTACT_BANDS.values(), *_TGAM_BANDS.values()]
        self._powers = BandPowers(eeg.rate_hz, samples, {str(row): edge for row, edge in enumerate(edges)})
        self._forehead = preferred(labels, *FOREHEAD_CHOICES)
        self._focus = FocusIndex(1 / RATE_HZ)
        self._relative_alpha = math.nan
        self._blinks = BlinkDetector(labels, eeg.rate_hz, samples, 1 / RATE_HZ)
        self._clenches = ClenchDetector(labels, eeg.rate_hz, 1 / RATE_HZ)
        self._window = np.full((samples, len(labels)), np.nan)
        self._samples_seen, self._steps_done = 0, round(RATE_HZ) - 1  # the first step needs a full window
        self._last_time = math.inf
        self.idle = False  # while nobody listens, only contact is worked out, and seldom
        self._contacts: collections.deque[Floats] = collections.deque(maxlen=_SETTLING_STEPS)
        self.off_head = np.zeros(len(labels), dtype=bool)  # set where the headset itself says so

    def feed(self, chunk: Chunk) -> Iterator[Chunk | Marker]:
        start = 0
        while start < len(chunk):
            due = math.ceil((self._steps_done + 1) * self._rate_hz / RATE_HZ) - self._samples_seen
            rows = chunk.data[start : start + due, self._columns]
            start += len(rows)
            end_time = float(chunk.times[start - 1])
            if end_time - self._last_time > len(rows) / self._rate_hz + _JUMP_S:
                self._window[:] = rows[:] = np.nan
            self._window = np.concatenate([self._window, rows])[-len(self._window) :]
            self._samples_seen += len(rows)
            self._last_time = end_time
            if len(rows) == due:
                self._steps_done += 1
                if not self.idle:
                    yield from self._step(bridge_gaps(self._window), end_time)
                elif self._steps_done % _IDLE_STEPS == 0:
                    contact = contact_of(bridge_gaps(self._window), self._rate_hz) * ~self.off_head
                    yield Chunk(self.streams[1], np.array([end_time]), contact[None])

    def _step(self, window: Floats, time: float) -> list[Chunk | Marker]:
        powers = self._powers(window)
        bands, tgam_bands = powers[: len(BANDS)], powers[-len(_TGAM_BANDS) :]
        self._contacts.append(contact_from_powers(powers[len(BANDS) : -len(_TGAM_BANDS)]) * ~self.off_head)
        contact = np.min(self._contacts, axis=0)
        usable = contact >= USABLE
        _, theta, alpha, beta, _ = bands[:, self._forehead]
        focus = self._focus.update(theta, alpha, beta, contact[self._forehead])

        reading = np.zeros(3 + len(_TGAM_BANDS))
        reading[0] = OFF_HEAD
        if usable.any():
            _, *above_delta = bands[:, usable].sum(axis=1).tolist()
            relative_alpha = 100 * above_delta[1] / (sum(above_delta) or 1)
            previous = relative_alpha if math.isnan(self._relative_alpha) else self._relative_alpha
            self._relative_alpha = previous + (relative_alpha - previous) / RATE_HZ
            # To the board, an attention or meditation of 0 means "could not be computed".
            reading[0] = 0 if contact.max() >= GOOD else _POOR_SIGNAL_FAIR
            reading[1] = 0 if math.isnan(focus) else max(focus, 1)
            reading[2] = max(self._relative_alpha, 1)
            weights = contact[usable] ** 2
            counts = tgam_bands[:, usable] @ weights * (_TGAM_COUNTS_PER_UV2 / weights.sum())
            reading[3:] = np.minimum(counts, MOST_POWER)

        times = np.array([time])
        rows = (bands.ravel(), contact, np.array([focus, self._relative_alpha]), reading.round())
        chunks = [Chunk(stream, times, row[None]) for stream, row in zip(self.streams, rows, strict=True)]
        clenches = self._clenches.update(window, time)
        blinks = self._blinks.update(window, time, usable & (not self._clenches.loud))
        return [*chunks, *blinks, *clenches] if usable.any() else [*chunks]
