"""Which GPIO does what."""

import sys

BOARD = "esp32" if sys.platform == "esp32" else "pico"

# Each signal's default on the Pico and on the ESP32.
_DEFAULTS: dict = {
    "tgam_rx": (1, 35),
    "tgam_tx": (0, 4),
    "panel_tx": (4, 23),
    "panel_rx": (5, 22),
    "panel_de": (6, 21),
    "strip": (7, 33),
    "mux_select": ([10, 11, 12], [18, 19, 13]),
    "mux_signal": (26, 34),
    "servos": ([16, 18], [25, 26]),
    "cutoff": (20, 27),
    "stop": (21, 32),
    "arm": (22, 14),
}
_TENS_OUTPUTS = ("servos", "cutoff")
_PICO_UART_TX = ((0, 12, 16), (4, 8, 20))  # RX is the next pin up
_PICO_GPIOS = tuple(range(23)) + (26, 27, 28)
_ESP32_GPIOS = (2, 4, 5, 12, 13, 14, 15, 16, 17, 18, 19, 21, 22, 23, 25, 26, 27, 32, 33)
_ESP32_INPUT_ONLY = (34, 35, 36, 39)  # and with no pull-ups, so no use for the switches


def _allowed(name: str) -> tuple:
    if BOARD == "esp32":
        if name == "mux_signal":
            return (32, 33) + _ESP32_INPUT_ONLY
        return _ESP32_GPIOS + (_ESP32_INPUT_ONLY if name.endswith("_rx") else ())
    if name[-3:] in ("_tx", "_rx"):
        return tuple(pin + name.endswith("_rx") for pin in _PICO_UART_TX[name.startswith("panel")])
    return (26, 27, 28) if name == "mux_signal" else _PICO_GPIOS


def _reserved_against(name: str) -> list:
    """A damaged file brings the defaults back, so a relay or a servo could meet another signal."""
    others = [
        other for other in _DEFAULTS if other != name and (name in _TENS_OUTPUTS or other in _TENS_OUTPUTS)
    ]
    return [pin for other in others for pin in _listed(_DEFAULTS[other][BOARD == "esp32"])]


class Pins:
    """Raises ValueError for a map that could not work, or that would let one signal drive another's pin."""

    def __init__(self, changes: dict) -> None:
        self.map = {name: defaults[BOARD == "esp32"] for name, defaults in _DEFAULTS.items()}
        for name, value in changes.items():
            if name not in self.map:
                raise ValueError("there is no such pin setting")
            if type(value) is not type(self.map[name]) or len(_listed(value)) != len(_listed(self.map[name])):
                raise ValueError("pins.%s must look like %s" % (name, self.map[name]))
            if not all(type(pin) is int and pin in _allowed(name) for pin in _listed(value)):
                raise ValueError("pins.%s must be among %s" % (name, _allowed(name)))
            if any(pin in _reserved_against(name) for pin in _listed(value)):
                raise ValueError(
                    "pins.%s: a TENS output never trades default pins with another signal" % name
                )
            self.map[name] = value
        used = [pin for value in self.map.values() for pin in _listed(value)]
        if len(set(used)) < len(used):
            raise ValueError("two signals would share a pin")
        self.servos, self.cutoff = self.map["servos"], self.map["cutoff"]
        self.stop, self.arm = self.map["stop"], self.map["arm"]
        if BOARD == "pico" and self.servos[0] // 2 % 8 == self.servos[1] // 2 % 8:
            raise ValueError("pins.servos must be on separate PWM slices")


def _listed(value: object) -> list:
    return value if isinstance(value, list) else [value]
