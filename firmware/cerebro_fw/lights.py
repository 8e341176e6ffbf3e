"""The RS-485 panel and the WS2812 strip."""

import machine

from cerebro_core import panel
from cerebro_core.colour import PIXELS
from cerebro_fw.pins import Pins

_EVEN = 0


class Panel:
    def __init__(self, pins: Pins) -> None:
        self.driver_enable = machine.Pin(pins.map["panel_de"], machine.Pin.OUT, value=0)
        tx, rx = machine.Pin(pins.map["panel_tx"]), machine.Pin(pins.map["panel_rx"])
        self.uart = machine.UART(1, panel.BAUD, bits=8, parity=_EVEN, stop=1, tx=tx, rx=rx)
        self._frame = panel.new_frame()
        self._sending = False

    def load(self, pixels: bytearray) -> None:
        panel.fill_frame(self._frame, pixels)

    def send(self) -> None:
        """The loop keeps at most three frames queued, so a write is never short."""
        self.driver_enable.value(1)
        self.uart.write(self._frame)
        self._sending = True

    def step(self) -> None:
        """`write` returns long before the last stop bit, and only then may the bus be released."""
        if self._sending and self.uart.txdone():
            self._sending = False
            self.driver_enable.value(0)

    def finish(self) -> None:
        self.uart.flush()
        self.step()


class Strip:
    """Each pixel takes a quarter of the strip."""

    def __init__(self, pins: Pins, leds: int) -> None:
        import neopixel

        self._strip = neopixel.NeoPixel(machine.Pin(pins.map["strip"]), leds)
        self._leds = leds

    def send(self, pixels: bytearray) -> None:
        # Assigning a colour to strip[led] would allocate a tuple.
        buffer = self._strip.buf  # type: ignore[attr-defined]
        for led in range(self._leds):
            red_at = 3 * (led * PIXELS // self._leds)
            buffer[3 * led] = pixels[red_at + 1]
            buffer[3 * led + 1] = pixels[red_at]
            buffer[3 * led + 2] = pixels[red_at + 2]
        self._strip.write()
