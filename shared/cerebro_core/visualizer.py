"""Chooses what the four pixels should show."""

from cerebro_core.algorithms import BandPairs, Changes, FixedHues, Meter, SelfRanging
from cerebro_core.colour import PIXELS
from cerebro_core.reading import OFF_HEAD, Reading
from cerebro_core.sliders import MODE

MODE_NAMES = ("1", "2", "3", "4", "meter")
SILENCE_MS = 3000

_METER = 4
_ZONE = 51
_HYSTERESIS = 5


class Visualizer:
    """Only the chosen algorithm spends time on a reading; a newly chosen one starts from the latest."""

    def __init__(self, sliders: bytearray) -> None:
        self.target = bytearray(3 * PIXELS)
        self.mode = min(sliders[MODE] // _ZONE, _METER)
        self._sliders = sliders
        self._meter = Meter()
        self._algorithms = (Changes(), FixedHues(), BandPairs(sliders), SelfRanging(sliders), self._meter)
        self._reading = Reading()
        self._seen_by = 0  # a bit for each mode
        self._usable = False
        self._silent_ms = SILENCE_MS
        self.render()

    @property
    def showing(self) -> int:
        """The mode, unless the meter has taken over."""
        return self.mode if self._usable else _METER

    def update(self, reading: Reading) -> None:
        self._meter.update(reading, self._silent_ms)
        self._algorithms[self.mode].update(reading, self._silent_ms)
        self._reading, self._seen_by = reading, 1 << self.mode
        self._usable = reading.usable()
        self._silent_ms = 0
        self.render()

    def wait(self, elapsed_ms: int) -> bool:
        """Return whether the silence has just changed the target."""
        if self._silent_ms == SILENCE_MS:
            return False
        self._silent_ms = min(self._silent_ms + elapsed_ms, SILENCE_MS)
        if self._silent_ms < SILENCE_MS:
            return False
        self._usable = False
        self._meter.poor_signal = OFF_HEAD
        self.render()
        return True

    def render(self) -> None:
        position = self._sliders[MODE]
        if not _ZONE * self.mode - _HYSTERESIS <= position < _ZONE * (self.mode + 1) + _HYSTERESIS:
            self.mode = min(position // _ZONE, _METER)
            if self._usable and not self._seen_by >> self.mode & 1:
                self._seen_by |= 1 << self.mode
                self._algorithms[self.mode].update(self._reading, 0)
        self._algorithms[self.showing].render(self.target)
