"""OSC over UDP, with Mind Monitor's addresses wherever it has one."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from pythonosc.udp_client import SimpleUDPClient

from cerebro.analysis.bands import BANDS
from cerebro.analysis.contact import USABLE, grade
from cerebro.analysis.gestures import BLINK, DOUBLE_BLINK, JAW_CLENCH
from cerebro.errors import CerebroError
from cerebro.events import Chunk, Event, Marker
from cerebro.outputs.fanout import Output

_Message = tuple[str, list[Any]]

_ELEMENTS = "/muse/elements"
_GESTURE_ADDRESSES = {
    BLINK: f"{_ELEMENTS}/blink",
    JAW_CLENCH: f"{_ELEMENTS}/jaw_clench",
    DOUBLE_BLINK: "/cerebro/double_blink",
}
_HORSESHOE = {"good": 1.0, "fair": 2.0, "bad": 4.0}
_LARGEST_FLOAT32 = float(np.finfo(np.float32).max)


class OscSender:
    """UDP promises no delivery, so a message that cannot be sent just now is dropped."""

    def __init__(self, host: str, port: int) -> None:
        try:
            self._client = SimpleUDPClient(host, port)
        except (OSError, UnicodeError) as error:
            raise CerebroError(f"The OSC host '{host}' cannot be found; check its name.") from error

    def send(self, address: str, values: list[Any]) -> None:
        with suppress(OSError):
            self._client.send_message(address, values)

    def close(self) -> None:
        self._client.close()


def _chunk_messages(chunk: Chunk) -> Iterator[_Message]:
    name = chunk.stream.name
    for row in chunk.data.clip(-_LARGEST_FLOAT32, _LARGEST_FLOAT32).tolist():
        if name in ("eeg", "acc", "gyro", "ppg"):
            yield f"/muse/{name}", row
        elif name == "power":
            bels = np.log10(np.maximum(row, 1e-12)).reshape(len(BANDS), -1).tolist()
            yield from (
                (f"{_ELEMENTS}/{band}_absolute", values) for band, values in zip(BANDS, bels, strict=True)
            )
        elif name == "contact":
            yield f"{_ELEMENTS}/horseshoe", [_HORSESHOE[grade(score)] for score in row]
            yield f"{_ELEMENTS}/touching_forehead", [int(max(row) >= USABLE)]
        elif name == "battery":
            if np.isfinite(row[0]):
                yield "/muse/batt", [round(100 * row[0]), 0, 0, 0]
        elif name == "focus":
            for label, value in zip(chunk.stream.labels, row, strict=True):
                if np.isfinite(value):
                    yield f"/cerebro/{label}", [value]
        elif name != "reading":
            yield "/cerebro/" + "".join(c if c.isascii() and c.isalnum() else "_" for c in name), row


def _messages(event: Event) -> Iterator[_Message]:
    if isinstance(event, Chunk):
        yield from _chunk_messages(event)
    elif isinstance(event, Marker):
        if event.text in _GESTURE_ADDRESSES:
            yield _GESTURE_ADDRESSES[event.text], [1]
        else:
            yield "/cerebro/marker", [event.text]


class OscOutput(Output):
    name = "OSC"

    def __init__(self, host: str, port: int) -> None:
        self._sender = OscSender(host, port)

    def write(self, events: Sequence[Event]) -> None:
        for event in events:
            for message in _messages(event):
                self._sender.send(*message)

    def close(self) -> None:
        self._sender.close()
