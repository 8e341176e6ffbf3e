"""`muse[:NAME]`."""

import asyncio
import contextlib
from typing import Any

from bleak.exc import BleakError

from cerebro.devices.ble import BleLink
from cerebro.devices.decoding import Decoder
from cerebro.devices.live import LinkError, LiveSource, PassingLinkError
from cerebro.devices.muse import control
from cerebro.devices.muse.athena import AthenaDecoder
from cerebro.devices.muse.decoder import MuseDecoder

_REPLY_S = 1.0
_FIRST_ATHENA_PROTOCOL = 4
_PRESETS = ("p50", "p20", "p21")  # AUX and PPG; AUX; neither


class MuseLink(BleLink):
    kind = "muse"
    upkeep_s = 2.5

    def __init__(self, wanted: str) -> None:
        super().__init__(wanted)
        self._replies = control.Replies()
        self._inbox: asyncio.Queue[control.Reply] = asyncio.Queue(maxsize=1)
        self._answers = True

    def _on_control(self, time: float, uuid: str, data: bytes) -> None:
        self.receive(time, uuid, data)
        for reply in self._replies.feed(data):
            with contextlib.suppress(asyncio.QueueFull):
                self._inbox.put_nowait(reply)

    async def _send(self, command: str) -> None:
        await self._write(control.CONTROL, control.encode_command(command))

    async def _ask(self, command: str) -> control.Reply:
        """The reply, or nothing: a headset that does not answer may stream all the same."""
        self._inbox = asyncio.Queue(maxsize=1)
        await self._send(command)
        try:
            return await asyncio.wait_for(self._inbox.get(), _REPLY_S if self._answers else _REPLY_S / 10)
        except TimeoutError:
            self._answers = False
            return {}

    async def _subscribe_if_possible(self, *uuids: str) -> None:
        for uuid in filter(self._has, uuids):
            with contextlib.suppress(BleakError):
                await self._subscribe(uuid)

    async def _start(self) -> Decoder:
        if not self._has(control.CONTROL):
            raise PassingLinkError(f"{self._name} shows no control characteristic; switch it off and on.")
        self._replies, self._answers = control.Replies(), True
        await self._subscribe(control.CONTROL, self._on_control)
        classic, athena = all(map(self._has, control.EEG[:4])), self._has(control.ATHENA_DATA[0])
        version = await self._ask("v6" if athena and not classic else "v1")
        protocol = version["pv"] if isinstance(version.get("pv"), int) else 0
        if version.get("ap") == "bootloader" or not (classic or athena):
            await self._send("*1")
            raise PassingLinkError(
                f"{self._name} offers no EEG, as when it is in its bootloader, and a restart did not help; "
                "hold its button down to reset it."
            )
        if protocol == _FIRST_ATHENA_PROTOCOL - 1 and not classic:
            raise LinkError(
                f"{self._name} ({control.describe(version)}) uses packet layout 3, which is not documented; "
                "please report it."
            )
        await self._ask("s")
        await self._ask("h")
        if athena and (protocol >= _FIRST_ATHENA_PROTOCOL or not classic):
            return await self._start_athena()
        return await self._start_classic()

    async def _start_classic(self) -> Decoder:
        presets = _PRESETS if all(map(self._has, control.PPG)) else _PRESETS[1:]
        for preset in presets:
            if not (await self._ask(preset)).get("rc"):
                break
        ppg = preset == _PRESETS[0]
        for uuid in control.EEG[:4]:
            await self._subscribe(uuid)
        others = (control.EEG[4], control.ACC, control.GYRO, control.TELEMETRY, *(control.PPG if ppg else ()))
        await self._subscribe_if_possible(*others)
        await self._send("d")
        return MuseDecoder(ppg)

    async def _start_athena(self) -> Decoder:
        await self._ask("p1041")
        await self._ask("s")
        await self._subscribe(control.ATHENA_DATA[0])
        await self._subscribe_if_possible(control.ATHENA_DATA[1])
        await self._ask("dc001")
        await self._ask("dc001")  # the first one alone does not start it
        await self._send("L1")
        return AthenaDecoder()

    async def _upkeep(self) -> None:
        await self._send("k")

    async def _stop(self) -> None:
        await self._send("h")


def create_source(argument: str, **_: Any) -> LiveSource:
    return LiveSource(MuseLink(argument))
