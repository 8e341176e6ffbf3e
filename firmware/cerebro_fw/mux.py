"""Eight sliders behind a 74HC4067."""

import time

import machine

from cerebro_core.settings import SLIDERS
from cerebro_core.sliders import Sliders
from cerebro_fw.pins import BOARD, Pins


class Mux:
    """Reads one slider at a time, and lets the next one settle while the loop does other work."""

    def __init__(self, pins: Pins, sliders: Sliders, settle_us: int) -> None:
        self.settle_us = settle_us
        self._sliders = sliders
        self._select = [machine.Pin(pin, machine.Pin.OUT, value=0) for pin in pins.map["mux_select"]]
        self._adc = machine.ADC(machine.Pin(pins.map["mux_signal"]))
        if BOARD == "esp32":  # the default differs between releases
            self._adc.atten(machine.ADC.ATTN_11DB)  # type: ignore[attr-defined]
        self._index = 0
        for _ in range(SLIDERS):
            time.sleep_us(settle_us)
            self._read()

    def step(self) -> bool:
        """Return whether a slider moved."""
        return time.ticks_diff(time.ticks_us(), self._selected_us) >= self.settle_us and self._read()

    def _read(self) -> bool:
        index = self._index
        moved = self._sliders.take(index, self._adc.read_u16())
        self._index = index = (index + 1) % SLIDERS
        for bit in range(3):
            self._select[bit].value(index >> bit & 1)
        self._selected_us = time.ticks_us()
        return moved
