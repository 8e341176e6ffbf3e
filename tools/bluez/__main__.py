"""Serves a Muse 2 and a Melon until Ctrl-C. The first line printed is the bus's address."""

import contextlib
import signal

from tools.bluez.peripherals import MelonPeripheral, MusePeripheral
from tools.bluez.stand_in import StandInBlueZ

signal.signal(signal.SIGTERM, signal.default_int_handler)
with StandInBlueZ(MusePeripheral(), MelonPeripheral()) as bluez, contextlib.suppress(KeyboardInterrupt):
    print(bluez.address, flush=True)
    signal.pause()
