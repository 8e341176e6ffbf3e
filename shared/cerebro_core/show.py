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
_TENS_COLOURS: dict = {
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
        self._blink_ms = self._gain = 0
        self._alert: tuple | None = None
        self._tens: tuple | None = None
        self.sliders_moved()

    def take(self, reading: Reading) -> None:
        self.visualizer.update(reading)
        self._fade.go_to(self.visualizer.target)

    def sliders_moved(self) -> None:
        self.visualizer.render()
        self._fade.go_to(self.visualizer.target)

    def advance(self, elapsed_us: int, tens_state: str) -> bool:
        """Work out the next frame's `pixels`, and return whether they may have changed."""
        self._spare_us += elapsed_us
        elapsed_ms = self._spare_us // 1000
        self._spare_us %= 1000
        self._blink_ms = (self._blink_ms + elapsed_ms) % 1000
        if self.visualizer.wait(elapsed_ms):
            self._fade.go_to(self.visualizer.target)
        fading = self._fade.advance(elapsed_us, self._sliders[SPEED])
        self.alert_left_ms = max(0, self.alert_left_ms - elapsed_ms)
        alert = (_DARK if self._blink_ms // 250 & 1 else _AMBER) if self.alert_left_ms else None
        signal = _TENS_COLOURS.get(tens_state)
        tens = signal[self._blink_ms // signal[2] & 1] if signal else None
        gain = self._sliders[GAIN] + 1
        if not fading and gain == self._gain and alert is self._alert and tens is self._tens:
            return False
        self._gain, self._alert, self._tens = gain, alert, tens

        pixels, faded = self.pixels, self._fade.pixels
        for channel in range(3 * PIXELS):
            pixels[channel] = faded[channel] * gain >> 8
        # These ignore the master gain, so that they cannot be dimmed away.
        if alert:
            self._paint(alert, 1)
        if tens:
            self._paint(tens, PIXELS - 1)
        return True

    def _paint(self, colour: tuple, stride: int) -> None:
        pixel = 0
        while pixel < PIXELS:
            set_rgb(self.pixels, pixel, colour[0], colour[1], colour[2])
            pixel += stride
