"""Parks the TENS dials before anything else. It also runs on a soft reset, which skips main.py."""

from cerebro_core.guard import calibration
from cerebro_fw import storage
from cerebro_fw.pins import Pins
from cerebro_fw.tens_pins import Outputs

_settings = storage.load()
_ends = calibration(_settings.get("tens"))
# Kept in a name: an ESP32 stops the pulses of a PWM object that is collected.
parked = Outputs(Pins(_settings.get("pins")))
parked.write(False, list(_ends[0]) if _ends else [0, 0])
