"""Raw captures: a headset's packets as they arrived, for replay and bug reports.

Ours is a header line, then one line a packet: seconds, channel and hex, with tabs between.
"""

import dataclasses
import json
import math
import os
from collections.abc import Callable, Sequence
from datetime import datetime
from pathlib import Path

from cerebro import clock
from cerebro.events import Device, Event, LinkChange, Marker, RawPacket
from cerebro.files.capture_forms import LINK, MAGIC, MARKER, VERSION, is_capture, is_raw_capture, load
from cerebro.outputs.fanout import Output
from cerebro.recording import Recording

__all__ = ["CaptureWriter", "is_capture", "is_raw_capture", "read_capture"]

_SYNC_S = 1.0


class CaptureWriter(Output):
    lossless = True

    def __init__(self, path: Path, device: Device) -> None:
        self.name = f"Capture {path}"
        self._origin = clock.now()
        self._synced = -math.inf
        header = dataclasses.asdict(device) | {"start": datetime.now().astimezone().isoformat()}
        self._file = Path(path).open("w", encoding="ascii", newline="\n")  # noqa: SIM115
        self._syncs = Path(path).is_file()  # a pipe cannot be synced
        self._save(f"{MAGIC} {VERSION} {json.dumps(header)}\n")

    def write(self, events: Sequence[Event]) -> None:
        lines = []
        for event in events:
            if isinstance(event, RawPacket):
                channel, text = event.channel, event.data.hex()
            elif isinstance(event, LinkChange):
                channel, text = LINK, event.state
            elif isinstance(event, Marker):
                channel, text = MARKER, json.dumps([event.text, event.duration_s])
            else:
                continue
            lines.append(f"{event.time - self._origin:.6f}\t{channel}\t{text}\n")
        if lines:
            self._save("".join(lines))

    def _save(self, text: str) -> None:
        self._file.write(text)
        self._file.flush()
        if self._syncs and clock.now() - self._synced >= _SYNC_S:
            self._synced = clock.now()
            os.fsync(self._file.fileno())

    def close(self) -> None:
        with self._file:
            self._synced = -math.inf
            self._save("")


def read_capture(
    path: str | Path,
    device: str | None = None,
    serial: str | None = None,
    rate_hz: float | None = None,
    progress: Callable[[float], None] | None = None,
) -> Recording:
    """Decode one of our captures, or anybody's bytes, hex lines or time/UUID/hex lines.

    `device` and `serial` are needed only where the file does not tell, and `rate_hz` only for an
    EPOC+ or EPOC X capture that is too short to show its rate.
    """
    from cerebro.files.capture_decoding import decode  # a live capture needs none of the other decoders

    return decode(load(Path(path), progress), device, serial, rate_hz)
