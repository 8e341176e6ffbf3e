"""Maps a device's sample count to host time, given when the samples arrived."""

import collections
import math
from statistics import fmean

WINDOW_S = 120

_LEAST_SECONDS_FOR_RATE = 8
_MOST_RATE_ERROR = 0.04
_DOUBT = 4.0  # about three standard errors


def _typical(values: list[float]) -> float:
    """The mean of the middle half."""
    quarter = len(values) // 4
    return fmean(sorted(values)[quarter : len(values) - quarter])


class ArrivalFit:
    """The line `origin + count * period_s` is when sample number `count` (from 1) was taken.

    Delivery only ever adds delay, so each second is judged by its promptest quarter of packets.
    Trimmed means over two minutes then ignore the seconds in which every packet was held up.
    """

    def __init__(self, rate_hz: float) -> None:
        self.period_s = self._known_period_s = 1 / rate_hz
        self.origin = math.inf
        self._rate_hz = rate_hz
        self._seconds: collections.deque[tuple[float, float]] = collections.deque(maxlen=WINDOW_S)
        self._origins: list[float] = []  # what each packet of the current second implies
        self._second_start = 0

    def restart(self, origin: float) -> None:
        """Forget the arrivals, but not the crystal's rate."""
        self.origin, self._known_period_s = origin, self.period_s
        self._seconds.clear()
        self._origins.clear()

    def add(self, count: int, arrival: float) -> None:
        origin = arrival - count * self.period_s
        if not self._origins:
            self._second_start = count
        self._origins.append(origin)
        if not self._seconds and origin < self.origin:
            self.origin = origin
        if count - self._second_start >= self._rate_hz:
            self._close_second((count + self._second_start) / 2)

    def _close_second(self, middle: float) -> None:
        self._origins.sort()
        prompt = fmean(self._origins[: len(self._origins) // 4 + 1])
        self._origins.clear()
        self._seconds.append((middle, prompt + middle * self.period_s))
        points = list(self._seconds)
        if len(points) < _LEAST_SECONDS_FOR_RATE:
            self.origin = min(time - count * self.period_s for count, time in points)
            return
        pairs = zip(points, points[len(points) // 2 :], strict=False)
        periods_s = [(time - time0) / (count - count0) for (count0, time0), (count, time) in pairs]
        self._adopt(_typical(periods_s), periods_s)
        self.origin = _typical([time - count * self.period_s for count, time in points])

    def _adopt(self, period_s: float, estimates_s: list[float]) -> None:
        """Leave the rate known so far only as far as the evidence stands out from its own scatter."""
        change_s = period_s - self._known_period_s
        scatter_s = _typical([abs(estimate_s - period_s) for estimate_s in estimates_s])
        doubt_s = _DOUBT * scatter_s / math.sqrt(len(estimates_s))
        period_s -= doubt_s**2 / change_s if abs(change_s) > doubt_s else change_s
        believable = abs(period_s * self._rate_hz - 1) <= _MOST_RATE_ERROR  # a replay at full speed is not
        self.period_s = period_s if believable else self._known_period_s
