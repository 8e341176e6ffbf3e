"""Talking to the armband. The only writes are `clear` and `set_clock`."""

import sys
import time
from collections.abc import Callable, Iterator
from datetime import datetime
from typing import Self

from serial.tools.list_ports import comports

from cerebro.armband import frames
from cerebro.armband.frames import ANSWER, BURST_BYTES, DATA_BYTES, MEMORY_BYTES, Assembly, Deframer, Frame
from cerebro.armband.memory import ERASED, decode_memory
from cerebro.board.ports import open_port
from cerebro.errors import CerebroError

USB_ID = (0x11F8, 0x0007)
BAUD = 921_600
HELLO_TRIES = 6
READ_TRIES = 8  # in a row that bring nothing new
PATIENCE_S = 1.0  # of silence before a request is repeated

_DRIVER_STEP = (
    "tell Linux its id: run `sudo modprobe ftdi_sio` and "
    "`echo 11f8 0007 | sudo tee /sys/bus/usb-serial/drivers/ftdi_sio/new_id`"
    if sys.platform == "linux"
    else "install an FTDI serial driver that knows this id"
)


class DownloadCutShort(CerebroError):
    def __init__(self, reason: str, image: bytes) -> None:
        super().__init__(reason)
        self.image = image  # what had arrived


def list_armbands() -> list[str]:
    return sorted(port.device for port in comports() if (port.vid, port.pid) == USB_ID)


def find_port() -> str:
    ports = list_armbands()
    if not ports:
        raise CerebroError(f"No armband (USB id 11f8:0007) has a serial port; plug it in and {_DRIVER_STEP}.")
    if len(ports) > 1:
        raise CerebroError(f"Several armbands are plugged in ({', '.join(ports)}); choose one with --port.")
    return ports[0]


class Armband:
    """Opens the port once and says hello."""

    def __init__(self, port: str | None = None) -> None:
        self.port = port or find_port()
        self.repeated_reads = 0
        self._deframer = Deframer()
        self._serial = open_port(self.port, BAUD)
        try:
            self.address = self._hello()
        except BaseException:
            self._serial.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._serial.close()

    def _answers(self, request: Frame, patience_s: float) -> Iterator[list[Frame]]:
        """Send, then yield what arrives until the line is quiet or has chattered for too long."""
        try:
            self._serial.write(request.encode())
            sent = heard = time.monotonic()
            while (now := time.monotonic()) < min(heard + patience_s, sent + 10 * patience_s):
                arrived = self._deframer.feed(self._serial.read(self._serial.in_waiting or 1))
                if answers := [frame for frame in arrived if frame.kind == ANSWER]:
                    heard = now
                    yield answers
        except OSError as error:
            raise CerebroError(f"The link to the armband on {self.port} broke; check the cable.") from error

    def _ask(self, request: Frame, patience_s: float) -> Frame | None:
        """What these answers hold is unknown, so any frame but a stale piece of memory counts."""
        answers = (frame for batch in self._answers(request, patience_s) for frame in batch)
        return next((frame for frame in answers if not frame.holds_memory), None)

    def _hello(self) -> bytes:
        for _ in range(HELLO_TRIES):
            if answer := self._ask(frames.HELLO_REQUEST, PATIENCE_S):
                return answer.device
        raise CerebroError(
            f"Nothing on {self.port} answered {HELLO_TRIES} hellos; check the port, and replug the armband."
        )

    def _read(self, memory: Assembly, start: int, end: int) -> None:
        """Fill this stretch, asking again for just the part that did not arrive whole."""
        fruitless, asked = 0, 0
        while missing := memory.missing(start, end):
            if fruitless == READ_TRIES:
                raise CerebroError(
                    f"The armband stopped answering at offset {missing.start}; check the cable."
                )
            length = len(missing) + -len(missing) % DATA_BYTES
            if fruitless % 2:  # whole frames overhang the end of memory, which a device may refuse
                length = min(length, MEMORY_BYTES - missing.start)
            self.repeated_reads += asked > 0
            fruitless, asked = fruitless + 1, asked + 1
            for batch in self._answers(frames.read_request(missing.start, length), PATIENCE_S):
                fresh = [frame for frame in batch if frame.holds_memory and memory.add(frame)]
                if fresh:
                    fruitless = 0
                if not memory.missing(start, end) or any(
                    frame.offset + DATA_BYTES >= missing.stop for frame in fresh
                ):
                    break

    def download(self, progress: Callable[[float], object] = lambda _: None) -> bytes:
        """The memory, up to the first burst that ends in erased flash."""
        memory = Assembly(MEMORY_BYTES)
        try:
            for start in range(0, MEMORY_BYTES, BURST_BYTES):
                end = min(start + BURST_BYTES, MEMORY_BYTES)
                self._read(memory, start, end)
                progress(end / MEMORY_BYTES)  # the used size is known only once it is reached
                if (image := memory.image()[:end]).endswith(ERASED * DATA_BYTES):
                    break
        except (CerebroError, KeyboardInterrupt) as error:
            raise DownloadCutShort(str(error) or "Interrupted.", memory.image()) from error
        return image

    def clear(self, saved: bytes, progress: Callable[[float], object] = lambda _: None) -> None:
        """Erase the memory, but only if a second reading equals `saved`; then read back."""
        if self.download(progress) != saved:
            raise CerebroError(
                "A second reading differs from the saved image, so nothing was cleared; try again."
            )
        self._ask(frames.CLEAR_REQUEST, 3 * PATIENCE_S)  # never repeated: the read-back decides
        for _ in range(READ_TRIES):  # how long erasing takes is unknown
            try:
                left = decode_memory(self.download())
            except DownloadCutShort as error:
                raise CerebroError(f"The clear was sent, but could not be checked. {error}") from error
            if not left.sessions and not left.problem:
                return
            time.sleep(PATIENCE_S)
        raise CerebroError("The armband still holds data after the clear; plug it in again and repeat it.")

    def set_clock(self, now: datetime) -> None:
        hours = round(offset.total_seconds() / 3600) if (offset := now.utcoffset()) else 0
        if not self._ask(frames.clock_request(int(now.timestamp()), hours), 3 * PATIENCE_S):
            raise CerebroError("The armband did not answer, so its clock may be unchanged; try again.")
