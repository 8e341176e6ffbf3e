"""W.A.K.E's published method, kept as the baseline: every window judged closed is an alarm."""

from collections.abc import Sequence

import numpy as np

from cerebro.events import Floats

_BANDS_HZ = ((0, 4), (4, 8), (8, 12), (12, 30))


class SvmModel:
    window_s = 1.0
    sequential = False

    def __init__(self, labels: Sequence[str], rate_hz: float, opened: Floats, closed: Floats) -> None:
        from sklearn.pipeline import make_pipeline
        from sklearn.preprocessing import StandardScaler
        from sklearn.svm import SVC

        self._rate_hz = rate_hz
        features = self._features(np.concatenate([opened, closed]))
        states = np.repeat([0, 1], [len(opened), len(closed)])
        self._classifier = make_pipeline(StandardScaler(), SVC()).fit(features, states)

    def _features(self, windows: Floats) -> Floats:
        count = windows.shape[1]
        level = windows - windows.mean(axis=1, keepdims=True)
        amplitudes = np.abs(np.fft.rfft(level * np.hamming(count)[:, None], axis=1))
        hz = np.fft.rfftfreq(count, 1 / self._rate_hz)
        bands = [amplitudes[:, (hz >= low) & (hz < high)].mean(axis=1) for low, high in _BANDS_HZ]
        return np.log10(np.hstack(bands))

    def votes(self, windows: Floats) -> Floats:
        return self._classifier.decision_function(self._features(windows))
