"""The default method. Two witnesses vote with equal weight, and blinks or movement count against them.

One knows only that closing the eyes raises alpha above its neighbouring bands at the back of the head.
The other learns the wearer's own pattern over the scalp. Neither sees an electrode's gain or offset.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from cerebro.events import Floats

_REAR_SITES = ("O", "P", "TP", "CP", "I")
_PATTERN_BANDS_HZ = ((7.5, 13), (13, 20))  # higher up, muscle and aliased mains hum outweigh the brain
_TAPERED_SHARE = 0.5
_FLOOR_UV2 = 1e-9
_RIDGE = 0.02  # a window holds fewer independent samples than a covariance needs
_SHRINKAGE = 0.95  # and 20 s hold only ten independent windows
_WITNESS_LIMIT, _VOTE_LIMIT = 4.0, 3.0  # standard deviations
_CALM_LOG_POWER, _MOST_UNREST = 0.7, 2.0


def is_rear(label: str) -> bool:
    return label.upper().removeprefix("EEG").strip().startswith(_REAR_SITES)


class _Spectra:
    """Of (windows, samples, channels), tilted so that the usual 1/f background is level."""

    def __init__(self, windows: Floats, rate_hz: float) -> None:
        count = windows.shape[1]
        ramp = np.linspace(-1, 1, count)
        level = windows - windows.mean(axis=1, keepdims=True)
        level -= ramp[:, None] * (ramp @ level)[:, None] / (ramp @ ramp)
        taper = np.sin(np.pi / 2 * np.minimum((1 - np.abs(ramp)) / _TAPERED_SHARE, 1)) ** 2
        self._hz = np.fft.rfftfreq(count, 1 / rate_hz)
        self._values = np.fft.rfft(level * taper[:, None], axis=1) * np.sqrt(self._hz)[:, None] / count

    def _band(self, low_hz: float, high_hz: float) -> np.ndarray:
        # The margin keeps an edge on its bin when the rate is a little off a whole number.
        return self._values[:, (self._hz >= low_hz - 0.1) & (self._hz < high_hz - 0.1)]

    def log_power(self, low_hz: float, high_hz: float) -> Floats:
        return np.log(np.mean(np.abs(self._band(low_hz, high_hz)) ** 2, axis=1) + _FLOOR_UV2)

    def relative_alpha(self, labels: Sequence[str]) -> Floats:
        rear = [index for index, label in enumerate(labels) if is_rear(label)] or slice(None)
        neighbours = (self.log_power(4, 7) + self.log_power(14, 20)) / 2
        return (self.log_power(8, 13) - neighbours)[:, rear].mean(axis=1)

    def covariances(self) -> Floats:
        """(windows, bands, channels, channels), each channel in units of its own background."""
        # A mean of logarithms, which a few lines of interference hardly move.
        background = np.log(np.abs(self._band(4, 40)) ** 2 + _FLOOR_UV2).mean(axis=1, keepdims=True)
        bands = [self._band(*edges) * np.exp(-background / 2) for edges in _PATTERN_BANDS_HZ]
        matrices = np.stack([(band.swapaxes(1, 2) @ band.conj()).real for band in bands], axis=1)
        return matrices + (_RIDGE * matrices + _FLOOR_UV2) * np.eye(matrices.shape[-1])


def _of_eigenvalues(function: Callable[[Floats], Floats], matrices: Floats) -> Floats:
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * function(values)[..., None, :]) @ vectors.swapaxes(-1, -2)


def _discriminant(opened: Floats, closed: Floats) -> Floats:
    """Shrinkage LDA, solved over the windows because they are fewer than the features."""
    spread = np.concatenate([opened - opened.mean(axis=0), closed - closed.mean(axis=0)])
    gram = spread @ spread.T
    ridge = _SHRINKAGE / (1 - _SHRINKAGE) * np.trace(gram) / spread.shape[1] + _FLOOR_UV2
    difference = closed.mean(axis=0) - opened.mean(axis=0)
    return difference - spread.T @ np.linalg.solve(gram + ridge * np.eye(len(gram)), spread @ difference)


def _spread(opened: Floats, closed: Floats) -> float:
    return float(np.sqrt((opened.var() + closed.var()) / 2)) + _FLOOR_UV2


class _Witness(NamedTuple):
    midpoint: float
    spread: float

    @classmethod
    def of(cls, opened: Floats, closed: Floats) -> "_Witness":
        return cls(float(np.median(opened) + np.median(closed)) / 2, _spread(opened, closed))

    def __call__(self, values: Floats) -> Floats:
        return np.clip((values - self.midpoint) / self.spread, -_WITNESS_LIMIT, _WITNESS_LIMIT)


def alpha_rise(labels: Sequence[str], rate_hz: float, opened: Floats, closed: Floats) -> float:
    """How far relative alpha rose as the eyes closed, in standard deviations."""
    before, after = (_Spectra(windows, rate_hz).relative_alpha(labels) for windows in (opened, closed))
    return float(after.mean() - before.mean()) / _spread(before, after)


class AlphaModel:
    window_s = 2.0
    sequential = True

    def __init__(self, labels: Sequence[str], rate_hz: float, opened: Floats, closed: Floats) -> None:
        self._labels, self._rate_hz = labels, rate_hz
        states = [_Spectra(windows, rate_hz) for windows in (opened, closed)]
        centre = _of_eigenvalues(np.log, np.concatenate([state.covariances() for state in states])).mean(
            axis=0
        )
        self._whitening = _of_eigenvalues(lambda values: np.exp(-values / 2), centre)
        patterns = [self._tangent_vectors(state) for state in states]
        self._weights = _discriminant(*patterns)
        self._pattern = _Witness.of(*(pattern @ self._weights for pattern in patterns))
        self._alpha = _Witness.of(*(state.relative_alpha(labels) for state in states))
        self._spread = _spread(*(self._testimony(state) for state in states))
        self._calm = np.median(states[1].log_power(1, 5), axis=0)

    def _tangent_vectors(self, spectra: _Spectra) -> Floats:
        logarithms = _of_eigenvalues(np.log, self._whitening @ spectra.covariances() @ self._whitening)
        rows, columns = np.triu_indices(len(self._labels))
        vectors = logarithms[..., rows, columns] * np.where(rows == columns, 1, np.sqrt(2))
        return vectors.reshape(len(vectors), -1)

    def _testimony(self, spectra: _Spectra) -> Floats:
        pattern = self._pattern(self._tangent_vectors(spectra) @ self._weights)
        return pattern + self._alpha(spectra.relative_alpha(self._labels))

    def votes(self, windows: Floats) -> Floats:
        spectra = _Spectra(windows, self._rate_hz)
        unrest = (spectra.log_power(1, 5) - self._calm).mean(axis=1) - _CALM_LOG_POWER
        votes = np.clip(self._testimony(spectra) / self._spread, -_VOTE_LIMIT, _VOTE_LIMIT)
        return np.maximum(votes - np.clip(unrest, 0, _MOST_UNREST), -_VOTE_LIMIT)
