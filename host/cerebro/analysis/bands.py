"""Power in frequency bands."""

from collections.abc import Mapping

import numpy as np

from cerebro.events import Floats

Bands = Mapping[str, tuple[float, float]]

# Mind Monitor's edges, so that its OSC users get the numbers they know.
BANDS: Bands = {"delta": (1, 4), "theta": (4, 8), "alpha": (7.5, 13), "beta": (13, 30), "gamma": (30, 44)}


class BandPowers:
    """µV² in each band, from a detrended, Hann-windowed spectrum. A band holds its lower edge only."""

    def __init__(self, rate_hz: float, samples: int, bands: Bands = BANDS) -> None:
        self.samples = samples
        hz = np.fft.rfftfreq(samples, 1 / rate_hz)
        window = np.hanning(samples + 1)[:-1]
        members = np.array([(hz >= low) & (hz < high) for low, high in bands.values()], dtype=float)
        self._weights = members * 2 / (samples * np.sum(window**2))
        self._window = window[:, None]
        self._trends = np.vander(np.linspace(-1, 1, samples), 2)
        # Fitted without the window, hum and alpha would tilt the trend and leak into delta.
        weighted = self._trends.T * window
        self._fit = np.linalg.solve(weighted @ self._trends, weighted)

    def __call__(self, window_uv: Floats) -> Floats:
        """(samples, channels) in, (bands, channels) out. A channel with a NaN gives NaN."""
        level = window_uv - self._trends @ (self._fit @ window_uv)
        level *= self._window
        spectrum = np.fft.rfft(level, axis=0)
        return self._weights @ (spectrum.real**2 + spectrum.imag**2)
