"""How the virtual bench is wired.

Written out again rather than taken from the firmware, so that a wrong default there shows here.
"""

from typing import Any

_PICO_AND_ESP32: dict[str, tuple[Any, Any]] = {
    "platform": ("rp2", "esp32"),
    "tgam_uart": (0, 2),
    "panel_uart": (1, 1),
    "uart_pins": ({0: [0, 1], 1: [4, 5]}, {2: [4, 35], 1: [23, 22]}),
    "panel_de": (6, 21),
    "mux_select": ([10, 11, 12], [18, 19, 13]),
    "mux_signal": (26, 34),
    "servos": ([16, 18], [25, 26]),
    "cutoff": (20, 27),
    "stop": (21, 32),
    "arm": (22, 14),
}
WIRINGS = {
    board: {name: pair[at] for name, pair in _PICO_AND_ESP32.items()}
    for at, board in enumerate(("pico", "esp32"))
}
