"""Fits a method to one wearing, and says whether the result can be trusted with TENS."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import compress

import numpy as np

from cerebro.analysis.channels import electrodes
from cerebro.analysis.contact import USABLE, contact
from cerebro.analysis.eyes.alpha import AlphaModel, alpha_rise, is_rear
from cerebro.analysis.eyes.svm import SvmModel
from cerebro.analysis.eyes.windows import DECISIONS_HZ, Windows
from cerebro.analysis.signals import LOWEST_EEG_RATE_HZ
from cerebro.errors import CerebroError
from cerebro.events import Chunk, Floats, Stream

Model = AlphaModel | SvmModel  # `votes` takes (windows, samples, channels); above 0 means closed
METHODS: dict[str, type[Model]] = {"alpha": AlphaModel, "svm": SvmModel}
DEFAULT_METHOD = "alpha"
CALIBRATION_S = 20.0

TRUSTED_ACCURACY = 0.9
TRUSTED_ALPHA_RISE = 1.0  # drift alone can reach the accuracy, but seldom raises alpha as well
_BLOCKS = 4
_FEWEST_WINDOWS = 30
_MOST_CHANNELS = 32
_ALIVE_SHARE = 0.8


@dataclass(frozen=True)
class Separation:
    accuracy: float  # balanced, of single windows, on blocks of time left out of the fit
    alpha_rise: float  # standard deviations
    in_contact: tuple[str, ...]  # the electrodes that touched the skin in both states

    @property
    def objection(self) -> str:
        """Why TENS is refused; empty if it is not."""
        if not self.in_contact:
            return "no electrode had contact"
        if not self.accuracy >= TRUSTED_ACCURACY:
            return f"under {TRUSTED_ACCURACY:.0%} may be no better than drift"
        if not self.alpha_rise >= TRUSTED_ALPHA_RISE:
            return "alpha did not rise clearly as the eyes closed, so the difference may be drift"
        return ""

    @property
    def trusted(self) -> bool:
        return not self.objection

    def describe(self) -> str:
        verdict = "Good enough for TENS" if self.trusted else f"TENS is refused: {self.objection}"
        return (
            f"Open and closed separate at {self.accuracy:.0%} on left-out blocks of time, "
            f"and alpha changed by {self.alpha_rise:+.1f} SD. {verdict}."
        )


@dataclass(frozen=True)
class Calibration:
    model: Model
    rate_hz: float
    columns: list[int]
    separation: Separation


def check_eeg(stream: Stream | None) -> Stream:
    if stream is None or stream.rate_hz < LOWEST_EEG_RATE_HZ:
        raise CerebroError(
            f"Detecting closed eyes needs raw EEG at {LOWEST_EEG_RATE_HZ} Hz or more; "
            "a TGAM gives it in raw mode."
        )
    return stream


def _windows(eeg: Chunk, window_s: float, columns: list[int]) -> tuple[Floats, np.ndarray]:
    """The windows that hold any signal, and which of their channels do."""
    windows = [w for w in Windows(eeg.stream.rate_hz, window_s, columns).feed(eeg) if w.alive.any()]
    _require_enough(len(windows))
    return np.array([w.samples for w in windows]), np.array([w.alive for w in windows])


def _require_enough(windows: int) -> None:
    if windows < _FEWEST_WINDOWS:
        raise CerebroError(
            "Too much of the calibration is missing or flat; check the headset's contact and link."
        )


def _left_out_accuracy(fit: Callable[..., Model], states: list[Floats], overlap: int) -> float:
    """Windows that share samples with the left-out block are left out of the fit too."""
    hits: list[list[bool]] = [[], []]
    for block in range(_BLOCKS):
        kept, left_out = [], []
        for windows in states:
            start, end = (len(windows) * edge // _BLOCKS for edge in (block, block + 1))
            kept.append(np.concatenate([windows[: max(start - overlap, 0)], windows[end + overlap :]]))
            left_out.append(windows[start:end])
        model = fit(*kept)
        for closed, windows in enumerate(left_out):
            hits[closed].extend((model.votes(windows) > 0) == closed)
    return float(np.mean([np.mean(state) for state in hits]))


def calibrate(opened: Chunk, closed: Chunk, method: str = DEFAULT_METHOD) -> Calibration:
    stream, kind = check_eeg(opened.stream), METHODS[method]
    rear_first = sorted(electrodes(stream.labels), key=lambda column: not is_rear(stream.labels[column]))
    columns = sorted(rear_first[:_MOST_CHANNELS])
    found = [_windows(eeg, kind.window_s, columns) for eeg in (opened, closed)]
    working = np.all([alive.mean(axis=0) >= _ALIVE_SHARE for _, alive in found], axis=0)
    states = [windows[alive[:, working].all(axis=1)][:, :, working] for windows, alive in found]
    _require_enough(min(map(len, states)) if working.any() else 0)
    columns = list(compress(columns, working))
    labels = [stream.labels[column] for column in columns]

    fit = partial(kind, labels, stream.rate_hz)
    contacts = [np.median([contact(w, stream.rate_hz) for w in windows], axis=0) for windows in states]
    separation = Separation(
        _left_out_accuracy(fit, states, overlap=round(kind.window_s * DECISIONS_HZ) - 1),
        alpha_rise(labels, stream.rate_hz, *states),
        tuple(compress(labels, np.min(contacts, axis=0) >= USABLE)),
    )
    return Calibration(fit(*states), stream.rate_hz, columns, separation)
