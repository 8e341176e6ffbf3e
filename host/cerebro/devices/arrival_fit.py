"""Maps a device's sample count to host time, given when the samples arrived."""

import collections
import math
from statistics import fmean, median

WINDOW_S = 120

_LEAST_SECONDS_FOR_RATE = 6
_MOST_RATE_ERROR = 0.02


class ArrivalFit:
    """The line `origin + count * period_s` is when sample number `count` (from 1) was taken.

    Delivery only ever adds delay, so each second is judged by its promptest quarter of packets.
    Medians over the last two minutes then ignore the seconds in which every packet was held up.
    """

    def __init__(self, rate_hz: float) -> None:
        self.period_s = self._nominal_period_s = 1 / rate_hz
        self.origin = math.inf
        self._rate_hz = rate_hz
        self._seconds: collections.deque[tuple[float, float]] = collections.deque(maxlen=WINDOW_S)
        self._origins: list[float] = []  # what each packet of the current second implies
        self._second_start = 0

    def restart(self, origin: float) -> None:
        """Forget the arrivals, but not the crystal's rate."""
        self.origin = origin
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
        period_s = median([(time - time0) / (count - count0) for (count0, time0), (count, time) in pairs])
        limit_s = _MOST_RATE_ERROR * self._nominal_period_s
        self.period_s = min(max(period_s, self._nominal_period_s - limit_s), self._nominal_period_s + limit_s)
        self.origin = median([time - count * self.period_s for count, time in points])
