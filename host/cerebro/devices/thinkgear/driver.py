"""`tgam[:PORT[@BAUD]]`: a TGAM module or a MindWave dongle on a serial port."""

import contextlib
import errno
import math
from collections.abc import Iterator
from typing import Any

import serial
from serial.tools import list_ports

from cerebro.devices.decoding import Decoder
from cerebro.devices.live import Link, LinkError, LiveSource
from cerebro.devices.permissions import SERIAL_REMEDY
from cerebro.devices.thinkgear.decoder import BANDS, EEG, ThinkGearDecoder
from cerebro.errors import UsageError
from cerebro.events import Device

BAUDS = (57600, 9600, 115200, 1200)
_DONGLE_BAUD = 115200
_CONNECT_TO_ANY_HEADSET = b"\xc2"

_POLL_S = 0.015
_LISTEN_S = 2.2  # two summaries' time, since the first may have been cut
_RAW_WAIT_S = 0.2  # after a summary, for the samples that would follow it
_PAIRING_S, _ASK_AGAIN_S = 15.0, 5.0
_MOST_NOISE_BYTES = 600


def candidate_ports() -> dict[str, str]:
    """USB and Bluetooth serial ports that are not a board's, with their descriptions."""
    from cerebro.board.ports import list_boards

    boards = {board.port for board in list_boards()}
    return {
        port.device: port.description
        for port in list_ports.comports()
        if port.device not in boards and (port.vid or "rfcomm" in port.device or "MindWave" in port.device)
    }


def _only_port() -> str:
    ports = list(candidate_ports())
    if not ports:
        raise LinkError("No USB serial port was found; plug the adapter in, or name its port as tgam:PORT.")
    if len(ports) > 1:
        raise LinkError(f"More than one serial port fits; choose {' or '.join(f'tgam:{p}' for p in ports)}.")
    return ports[0]


def _explain(port: str, error: Exception) -> str:
    code = getattr(error, "errno", None)
    if code in (errno.EBUSY, errno.EAGAIN) or "Access is denied" in str(error):  # the second is Windows'
        return f"{port} is held by another program; close that program."
    if code in (errno.EACCES, errno.EPERM):
        return f"There is no permission to open {port}; {SERIAL_REMEDY}."
    if code == errno.ENOENT or "FileNotFoundError" in str(error):
        return f"There is no port {port}; plug the adapter in, and see `cerebro scan`."
    return f"{port} cannot be used as a serial port ({error}); see `cerebro scan`."


class ThinkGearLink(Link):
    silence_s = 4.0
    silence_remedy = "switch the headset on, and check its batteries and the wiring"

    def __init__(self, port: str, bauds: tuple[int, ...]) -> None:
        self._path, self._bauds = port, bauds
        self._port = serial.Serial(exclusive=True, timeout=0, write_timeout=1)
        self._asked = -math.inf

    def open(self) -> tuple[Device, Decoder]:
        self._port.port = self._path = self._path or _only_port()
        self._port.baudrate = self._bauds[0]
        try:
            self._port.open()
        except (OSError, ValueError) as error:
            raise LinkError(_explain(self._path, error)) from error
        noisy = False
        for baud in self._bauds:
            raw, heard = self._listen(baud)
            if raw is not None:
                self._bauds = (baud,)
                for time, data in heard:
                    self.receive(time, "serial", data)
                return Device("tgam", f"TGAM on {self._path}"), ThinkGearDecoder(raw)
            noisy = noisy or bool(heard)
        tried = f"{', '.join(map(str, self._bauds))} baud"
        if noisy:
            raise LinkError(
                f"{self._path} sends bytes but no ThinkGear packets at {tried}; check the baud rate "
                "(tgam:PORT@BAUD), the ground wire and the batteries."
            )
        raise LinkError(f"{self._path} is silent at {tried}; {self.silence_remedy}.")

    def _listen(self, baud: int) -> tuple[bool | None, list[tuple[float, bytes]]]:
        """Whether there are raw samples (None without a packet at all), and what was heard."""
        with self._port_errors():
            if self._port.baudrate != baud:
                self._port.baudrate = baud
        decoder, heard = ThinkGearDecoder(), []
        start = self.now()
        deadline, summarised, noise = start + _LISTEN_S, False, 0
        while self.now() < deadline and not self.closing.is_set():
            if data := self._read():
                heard.append((self.now(), data))
            tracks = [track for track, _, _ in decoder.feed("serial", data)]
            noise += len(data)
            if EEG in tracks:
                return True, heard
            if BANDS in tracks and not summarised:
                deadline, summarised = self.now() + _RAW_WAIT_S, True
            elif decoder.dongle_seen and not summarised:
                deadline = start + _PAIRING_S
            elif noise > _MOST_NOISE_BYTES and not summarised:
                break
            # A dongle may say nothing until it is asked. No other rate is ever written to unasked.
            if decoder.dongle_idle or (baud == _DONGLE_BAUD and not heard):
                self._ask_dongle()
        if decoder.dongle_seen and not summarised:
            raise LinkError(f"The MindWave dongle on {self._path} finds no headset; switch the headset on.")
        return False if summarised else None, heard

    def _ask_dongle(self) -> None:
        if self.now() - self._asked >= _ASK_AGAIN_S:
            self._asked = self.now()
            with self._port_errors():
                self._port.write(_CONNECT_TO_ANY_HEADSET)

    @contextlib.contextmanager
    def _port_errors(self) -> Iterator[None]:
        try:
            yield
        except (OSError, ValueError) as error:
            raise LinkError(f"{self._path} stopped working ({error}); plug it in again.") from error

    def _read(self) -> bytes:
        self.pause(_POLL_S)
        with self._port_errors():
            return self._port.read(self._port.in_waiting or 1)

    def pump(self) -> None:
        if data := self._read():
            self.receive(self.now(), "serial", data)

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._port.close()


def create_source(argument: str, **_: Any) -> LiveSource:
    port, named, baud = argument.partition("@")
    if named and not (baud.isdecimal() and 0 < int(baud) <= 4_000_000):
        raise UsageError(f"'{baud}' is not a baud rate; a TGAM sends at 9600 or 57600.")
    return LiveSource(ThinkGearLink(port, (int(baud),) if named else BAUDS))
