"""`sim:DEVICE`: a simulated wearer, through that device's own wire format and decoder."""

from collections.abc import Callable
from typing import Any

from cerebro.devices.decoding import Decoder
from cerebro.devices.live import Link, LiveSource
from cerebro.errors import UsageError
from cerebro.events import Device
from cerebro.sim import epoc
from cerebro.sim.headset import Headset
from cerebro.sim.melon import Melon
from cerebro.sim.muse import Athena, Muse
from cerebro.sim.thinkgear import Tgam
from cerebro.sim.wearer import Wearer

HEADSETS: dict[str, Callable[[Wearer], Headset]] = {
    "muse": Muse,
    "muse2016": lambda wearer: Muse(wearer, ppg=False),
    "athena": Athena,
    "melon": Melon,
    "epoc": epoc.Epoc,
    "epocplus": lambda wearer: epoc.Epoc(wearer, epoc.EPOC_PLUS),
    "epocx": lambda wearer: epoc.Epoc(wearer, epoc.EPOC_X),
    "tgam": Tgam,
    "mindflex": lambda wearer: Tgam(wearer, raw=False),
}
_PUMP_S = 0.025


class SimulatedLink(Link):
    """Every packet arrives the moment its last sample is taken, however busy this computer is."""

    def __init__(self, headset: Headset) -> None:
        self._headset = headset

    def open(self) -> tuple[Device, Decoder]:
        headset = self._headset
        headset.start(self.now())
        return Device(headset.kind, headset.name, headset.serial, simulated=True), headset.decoder()

    def pump(self) -> None:
        self.pause(_PUMP_S)
        for packet in self._headset.packets(self.now()):
            self.receive(*packet)

    def close(self) -> None:
        pass


def create_source(argument: str, wearer: Wearer | None = None, seed: int = 0, **_: Any) -> LiveSource:
    name = argument.lower() or "muse"
    if name not in HEADSETS:
        raise UsageError(f"There is no simulated '{argument}'; choose from: {', '.join(HEADSETS)}.")
    wearer = wearer or Wearer(seed)
    source = LiveSource(SimulatedLink(HEADSETS[name](wearer)))
    source.wearer = wearer
    return source
