"""The armband's serial frames, as Centi Benzo's bmhack found them. No I/O."""

import struct
from dataclasses import dataclass

REQUEST, ANSWER = 0x03, 0x04
HELLO, READ, WRITE_REGISTER, FILE = 0x00, 0x02, 0x06, 0x09
FRAME_BYTES = 66  # a request is padded with three more end marks
DATA_BYTES = 44  # of memory in each answer
BURST_BYTES = 200 * DATA_BYTES
MEMORY_BYTES = 1 << 20

_START, _END = b"\xab", b"\xba"
_HOST, _ANY_DEVICE = b"\x00\x00\x00\x0e", b"\xff\xff\xff\xff"
_BODY_BYTES = 50
_CLOCK_REGISTER = 0x10


@dataclass(frozen=True, slots=True)
class Frame:
    kind: int
    command: int
    body: bytes
    sequence: int = 0
    device: bytes = _ANY_DEVICE

    def encode(self) -> bytes:
        if self.kind == REQUEST:
            addresses, command, end = _HOST + self.device, self.command | 0x80, _END * 4
        else:
            addresses, command, end = self.device + _HOST, self.command, _END
        summed = bytes([self.kind, 60, 0, *addresses, command, self.sequence])
        summed += self.body.ljust(_BODY_BYTES, b"\0")
        return _START + summed + bytes([sum(summed) & 0xFF]) + end

    @property
    def holds_memory(self) -> bool:
        return self.kind == ANSWER and self.command == READ

    @property
    def offset(self) -> int:
        return int.from_bytes(self.body[:4], "little")

    @property
    def length(self) -> int:
        """The bytes of memory that a read asks for, or that its answer holds."""
        if self.kind == REQUEST:
            return int.from_bytes(self.body[4:6], "little")
        return min(self.body[5], DATA_BYTES)

    @property
    def data(self) -> bytes:
        return self.body[6 : 6 + self.length]


HELLO_REQUEST = Frame(REQUEST, HELLO, b"\x01", sequence=1)
CLEAR_REQUEST = Frame(REQUEST, FILE, b"\x02", sequence=0x85)


def read_request(offset: int, length: int) -> Frame:
    return Frame(REQUEST, READ, struct.pack("<IH", offset, length))


def clock_request(unix_time: int, utc_offset_hours: int) -> Frame:
    """The register and its fields are guessed from one capture of the maker's program."""
    return Frame(
        REQUEST, WRITE_REGISTER, struct.pack("<Ii40xH", unix_time, utc_offset_hours, _CLOCK_REGISTER)
    )


def memory_answers(offset: int, data: bytes, device: bytes, count: int = DATA_BYTES) -> list[Frame]:
    parts = ((offset + at, data[at : at + count]) for at in range(0, len(data), count))
    return [
        Frame(ANSWER, READ, struct.pack("<IxB", at, len(part)) + part, device=device) for at, part in parts
    ]


def _decode(raw: bytes | bytearray) -> Frame | None:
    kind = raw[1]
    if kind not in (REQUEST, ANSWER) or raw[2:4] != b"\x3c\x00" or raw[65:] != _END:
        return None
    # The armband ignores a request's checksum, and early tools left it out.
    if kind == ANSWER and sum(raw[1:64]) & 0xFF != raw[64]:
        return None
    device = raw[4:8] if kind == ANSWER else raw[8:12]
    return Frame(kind, raw[12] & 0x7F, bytes(raw[14:64]), raw[13], bytes(device))


class Deframer:
    """Cuts frames by length, since the marks also occur inside them, and resynchronises after damage."""

    def __init__(self) -> None:
        self._pending = bytearray()

    def feed(self, data: bytes) -> list[Frame]:
        pending, frames, at = self._pending, [], 0
        pending += data
        while 0 <= (at := pending.find(_START, at)) <= len(pending) - FRAME_BYTES:
            if frame := _decode(pending[at : at + FRAME_BYTES]):
                frames.append(frame)
            at += FRAME_BYTES if frame else 1
        del pending[: at if at >= 0 else len(pending)]
        return frames


class Assembly:
    """A memory image put together from answers that come in any order."""

    def __init__(self, size: int) -> None:
        self._memory = bytearray(size)
        self._arrived = bytearray(size)

    def add(self, frame: Frame) -> bool:
        """Return whether the frame brought anything new."""
        at = frame.offset
        data = frame.data[: max(0, len(self._memory) - at)]
        if not self.missing(at, at + len(data)):
            return False
        self._memory[at : at + len(data)] = data
        self._arrived[at : at + len(data)] = b"\1" * len(data)
        return True

    def missing(self, start: int, end: int) -> range:
        """From the first byte that has not arrived to the last."""
        first = self._arrived.find(0, start, end)
        return range(first, self._arrived.rfind(0, start, end) + 1) if first >= 0 else range(0)

    def image(self) -> bytes:
        """Everything before the first byte that has not arrived."""
        first = self._arrived.find(0)
        return bytes(self._memory[:first] if first >= 0 else self._memory)

    def has_holes(self) -> bool:
        return b"\0\1" in self._arrived
