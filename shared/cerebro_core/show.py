"""The whole light show: the visualizer, the fade, the master gain, and the signals laid over them."""

from cerebro_core.colour import PIXELS, set_rgb
from cerebro_core.fade import Fade
from cerebro_core.guard import ARMED, FAULT, WAITING
from cerebro_core.reading import Reading
from cerebro_core.sliders import GAIN, SPEED
from cerebro_core.visualizer import Visualizer

TENS_ON = "on"
ALERT_MS = 3000

# No algorithm shows white. Each pair alternates, never faster than twice a second.
_WHITE, _DARK, _AMBER = (160, 160, 160), (0, 0, 0), (255, 110, 0)
_TENS_COLOURS = {
    WAITING: (_WHITE, _DARK, 250),
    ARMED: (_WHITE, _WHITE, 500),
    TENS_ON: ((255, 0, 255), _WHITE, 250),
    FAULT: ((255, 0, 0), _WHITE, 500),
}


class Show:
    def __init__(self, sliders: bytearray) -> None:
        self.pixels = bytearray(3 * PIXELS)
        self.visualizer = Visualizer(sliders)
        self.alert_left_ms = 0
        self._sliders = sliders
        self._fade = Fade()
        self._spare_us = 0
        self._blink_ms = 0
        self.sliders_moved()

    def take(self, reading: Reading) -> None:
        self.visualizer.update(reading)
        self._fade.go_to(self.visualizer.target)

    def sliders_moved(self) -> None:
        self.visualizer.render()
        self._fade.go_to(self.visualizer.target)

    def advance(self, elapsed_us: int, tens_state: str) -> None:
        """Work out the next frame's `pixels`. The alert and the TENS signals ignore the master gain."""
        self._spare_us += elapsed_us
        elapsed_ms = self._spare_us // 1000
        self._spare_us %= 1000
        self._blink_ms = (self._blink_ms + elapsed_ms) % 1000
        if self.visualizer.wait(elapsed_ms):
            self._fade.go_to(self.visualizer.target)
        self._fade.advance(elapsed_us, self._sliders[SPEED])
        pixels, faded, gain = self.pixels, self._fade.pixels, self._sliders[GAIN] + 1
        for channel in range(3 * PIXELS):
            pixels[channel] = faded[channel] * gain >> 8

        if self.alert_left_ms:
            self.alert_left_ms = max(0, self.alert_left_ms - elapsed_ms)
            self._paint(_DARK if self._blink_ms // 250 & 1 else _AMBER, 1)
        signal = _TENS_COLOURS.get(tens_state)
        if signal:
            self._paint(signal[1] if self._blink_ms // signal[2] & 1 else signal[0], PIXELS - 1)

    def _paint(self, colour: tuple, stride: int) -> None:
        pixel = 0
        while pixel < PIXELS:
            set_rgb(self.pixels, pixel, colour[0], colour[1], colour[2])
            pixel += stride
