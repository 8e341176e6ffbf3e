"""The ways to turn readings into four colours.

Each has `update`, called once for a reading, and `render`, called again whenever a slider moves.
"""

from cerebro_core.colour import PIXELS, mix, set_hsv, set_rgb
from cerebro_core.reading import OFF_HEAD, Reading
from cerebro_core.sliders import HUE_WEIGHT, VALUE_WEIGHTS

_FIXED_HUES = (0, 64, 128, 196)
_FIXED_HUE_BANDS = (1, 2, 4, 7)  # theta, low alpha, low beta, mid gamma
_RANGING_MS = 20_000
_LEAST_SWING = 32 << 4  # an eighth of an octave; a steadier signal is not blown up into flicker


def _power_byte(reading: Reading, band: int) -> int:
    """The top byte of delta and the middle byte of the others, saturating where the original wrapped."""
    return min(reading.bands[band] >> (8 if band else 16), 255)


class Changes:
    """Algorithm 1: attention and meditation set the hues, and their change the brightness."""

    def __init__(self) -> None:
        self._scores = [0, 0]
        self._values = [0, 0]

    def update(self, reading: Reading, elapsed_ms: int) -> None:
        if reading.poor_signal == 0:
            for side in range(2):
                score = reading.meditation if side else reading.attention
                self._values[side] = min(4 * abs(score - self._scores[side]), 255)
                self._scores[side] = score

    def render(self, pixels: bytearray) -> None:
        for pixel in range(PIXELS):
            side = pixel // 2
            set_hsv(pixels, pixel, (self._scores[side] + 128 * side) & 255, 255, self._values[side])


class FixedHues:
    """Algorithm 2: one band's power lights each pixel."""

    def __init__(self) -> None:
        self._values = bytearray(PIXELS)

    def update(self, reading: Reading, elapsed_ms: int) -> None:
        for pixel in range(PIXELS):
            self._values[pixel] = _power_byte(reading, _FIXED_HUE_BANDS[pixel]) >> 1

    def render(self, pixels: bytearray) -> None:
        for pixel in range(PIXELS):
            set_hsv(pixels, pixel, _FIXED_HUES[pixel], 255, self._values[pixel])


class _Averaged:
    """Hues and brightnesses that each reading moves towards its own, as far as sliders 4-8 allow."""

    _least_weight = 0

    def __init__(self, sliders: bytearray) -> None:
        self._sliders = sliders
        # The four hues, then the four brightnesses.
        self._before = bytearray(2 * PIXELS)
        self._wanted = bytearray(2 * PIXELS)

    def _mixed(self, index: int) -> int:
        weight = self._sliders[HUE_WEIGHT if index < PIXELS else VALUE_WEIGHTS + index - PIXELS]
        return mix(self._before[index], self._wanted[index], max(weight, self._least_weight))

    def _want(self, pixel: int, hue: int, value: int) -> None:
        self._before[pixel] = self._mixed(pixel)
        self._before[PIXELS + pixel] = self._mixed(PIXELS + pixel)
        self._wanted[pixel] = hue
        self._wanted[PIXELS + pixel] = value

    def render(self, pixels: bytearray) -> None:
        for pixel in range(PIXELS):
            set_hsv(pixels, pixel, self._mixed(pixel), 255, self._mixed(PIXELS + pixel))


class BandPairs(_Averaged):
    """Algorithm 3: each pixel shows two neighbouring bands, in the hue of the stronger."""

    def update(self, reading: Reading, elapsed_ms: int) -> None:
        for pixel in range(PIXELS):
            low, high = _power_byte(reading, 2 * pixel), _power_byte(reading, 2 * pixel + 1)
            self._want(pixel, 42 * pixel + (0 if low > high else 42), (low >> 1) + (high >> 1))


def _log2(power: int) -> int:
    """In 4096ths of an octave, straight between the powers of two."""
    power += 1
    octave = 16 if power >> 16 else 8 if power >> 8 else 0
    while power >> octave > 1:
        octave += 1
    fraction = power >> (octave - 12) if octave > 12 else power << (12 - octave)
    return (octave - 1) * 4096 + fraction


class SelfRanging(_Averaged):
    """Algorithm 4: as 3, but each band is on a log scale around its own recent mean and swing."""

    _least_weight = 48

    def __init__(self, sliders: bytearray) -> None:
        super().__init__(sliders)
        self._means = [0] * (2 * PIXELS)
        self._swings = [4096] * (2 * PIXELS)
        self._readings = 0

    def update(self, reading: Reading, elapsed_ms: int) -> None:
        if not reading.usable():
            return
        self._readings = min(self._readings + 1, 1024)
        weight = max(1024 // self._readings, 1024 * elapsed_ms // _RANGING_MS)
        for pixel in range(PIXELS):
            low, high = self._score(reading, 2 * pixel, weight), self._score(reading, 2 * pixel + 1, weight)
            hue = 21 + 63 * pixel + max(-21, min((high - low) // 4, 41))
            self._want(pixel, hue, max(24, min(140 + (low + high) // 2, 255)))

    def _score(self, reading: Reading, band: int, weight: int) -> int:
        """64 for one usual swing above the mean."""
        level = _log2(reading.bands[band])
        if self._readings == 1:
            self._means[band] = level
        deviation = level - self._means[band]
        self._means[band] += deviation * weight // 1024
        self._swings[band] += (abs(deviation) - self._swings[band]) * min(weight, 256) // 1024
        return 64 * deviation // max(self._swings[band], _LEAST_SWING)


class Meter:
    """A green bar that grows as the signal improves; red for no contact."""

    def __init__(self) -> None:
        self.poor_signal = OFF_HEAD

    def update(self, reading: Reading, elapsed_ms: int) -> None:
        self.poor_signal = reading.poor_signal

    def render(self, pixels: bytearray) -> None:
        length = max(100 - self.poor_signal, 1)
        for pixel in range(PIXELS):
            if self.poor_signal >= OFF_HEAD:
                set_rgb(pixels, pixel, 48, 0, 0)
            else:
                set_rgb(pixels, pixel, 0, 4 * max(0, min(length - 20 * pixel, 20)), 0)
