"""bmhack's cPickle dumps. They are read opcode by opcode: nothing in one is ever imported or called."""

import codecs
import io
import pickle
import pickletools
import re
import struct
from collections.abc import Iterator
from typing import Any

from cerebro.armband.frames import ANSWER, REQUEST
from cerebro.errors import CerebroError

_MAX_TRAFFIC_BYTES = 64 << 20  # a pickle can name one string many times
_MAX_OPCODES = 4_000_000  # a full armband takes about a million in the wordiest form
_OPCODES = {opcode.code.encode("latin-1"): opcode for opcode in pickletools.opcodes}
_INERT = object()
_ENCODE = object()

# A dump made from a port monitor's export repeats each offset as a numpy number, which we do not need.
# Python 3 writes bytes as a call to `_codecs.encode`.
_KNOWN_GLOBALS = {
    "numpy.core.multiarray scalar": _INERT,
    "numpy._core.multiarray scalar": _INERT,
    "numpy.core.multiarray _reconstruct": _INERT,
    "numpy._core.multiarray _reconstruct": _INERT,
    "numpy dtype": _INERT,
    "numpy ndarray": _INERT,
    "__builtin__ bytes": _INERT,
    "_codecs encode": _ENCODE,
}
_CONTAINERS = {"EMPTY_LIST": list, "EMPTY_TUPLE": list, "EMPTY_DICT": dict}
_ATOMS = (pickletools.pyint, pickletools.pyinteger_or_bool, pickletools.pybool, pickletools.pyfloat)
_STRINGS = (pickletools.pybytes_or_str, pickletools.pybytes, pickletools.pyunicode)


def is_pickle(head: bytes) -> bool:
    return bool(re.match(rb"\x80[\x02-\x05]|\(lp|\]q|c[\w.]+\n\w+\n[pq(]", head))


def _refusal(what: str) -> CerebroError:
    return CerebroError(
        f"This pickle would run code ({what[:60]!a}), so it is no bmhack dump; it was not run."
    )


class _Machine:
    """Just enough of pickle's stack machine to rebuild lists, dicts and strings."""

    def __init__(self) -> None:
        self.stack: list[Any] = []
        self._marks: list[int] = []
        self._memo: dict[int, Any] = {}

    def _since_mark(self) -> list[Any]:
        mark = self._marks.pop()
        items, self.stack[mark:] = self.stack[mark:], []
        return items

    def _pop(self, count: int) -> list[Any]:
        return [self.stack.pop() for _ in range(count)][::-1]

    def step(self, opcode: pickletools.OpcodeInfo, argument: Any) -> None:
        name, stack = opcode.name, self.stack
        if name in ("PROTO", "FRAME", "STOP"):  # a dump may be several pickles in a row
            pass
        elif name == "MARK":
            self._marks.append(len(stack))
        elif name in _CONTAINERS:
            stack.append(_CONTAINERS[name]())
        elif name in ("PUT", "BINPUT", "LONG_BINPUT", "MEMOIZE"):
            self._memo[len(self._memo) if argument is None else argument] = stack[-1]
        elif name in ("GET", "BINGET", "LONG_BINGET"):
            stack.append(self._memo[argument])
        elif name in ("LIST", "TUPLE", "TUPLE1", "TUPLE2", "TUPLE3"):
            stack.append(self._pop(int(name[-1])) if name[-1].isdigit() else self._since_mark())
        elif name in ("APPEND", "APPENDS"):
            items = self._pop(1) if name == "APPEND" else self._since_mark()
            stack[-1].extend(items)
        elif name in ("DICT", "SETITEM", "SETITEMS"):
            items = self._pop(2) if name == "SETITEM" else self._since_mark()
            if name == "DICT":
                stack.append({})
            stack[-1].update(zip(items[::2], items[1::2], strict=True))
        elif name in ("GLOBAL", "STACK_GLOBAL"):
            target = argument or " ".join(self._pop(2))
            if target not in _KNOWN_GLOBALS:
                raise _refusal(target)
            stack.append(_KNOWN_GLOBALS[target])
        elif name == "REDUCE":
            function, arguments = self._pop(2)
            stack.append(arguments[0] if function is _ENCODE else _INERT)
        elif name == "BUILD":
            stack.pop()
        elif name == "NONE" or (opcode.stack_after and opcode.stack_after[0] in _ATOMS + _STRINGS):
            stack.append(argument)
        else:
            raise _refusal(name)


def _argument(opcode: pickletools.OpcodeInfo, file: io.BytesIO) -> Any:
    if opcode.name == "STRING":  # pickletools would insist on ASCII
        return codecs.escape_decode(file.readline()[1:-2])[0].decode("latin-1")  # type: ignore[attr-defined, unused-ignore]
    return opcode.arg.reader(file) if opcode.arg else None


def _octets(value: Any) -> bytes:
    if isinstance(value, str):
        return value.encode("latin-1", errors="replace")
    return value if isinstance(value, bytes) else b""


def _rebuilt(fields: Any) -> bytes:
    """The frame that bmhack had parsed into this dict. A bad one is left out, like a damaged frame."""
    try:
        kind = REQUEST if fields["type"] == "Req" else ANSWER
        head = bytes([0xAB, kind, 60, 0]) + _octets(fields["fromAddr"]) + _octets(fields["toAddr"])
        command = bytes([fields["bank"] | (0x80 if kind == REQUEST else 0), fields["n"]])
        return head + command + _octets(fields["body"]) + bytes([fields["chk"], 0xBA])
    except (KeyError, TypeError, ValueError):
        return b""


def _packets(roots: list[Any]) -> Iterator[bytes]:
    for root in roots:
        for item in root if isinstance(root, list) else [root]:
            if not isinstance(item, dict):
                yield _octets(item)
            else:
                yield from map(_rebuilt, burst if isinstance(burst := item.get("burst"), list) else [item])


def read_pickle(data: bytes) -> tuple[bytes, str]:
    """The traffic in a dump, and what ended it early, if anything did."""
    machine, file, problem = _Machine(), io.BytesIO(data), ""
    for count, code in enumerate(iter(lambda: file.read(1), b"")):
        if count == _MAX_OPCODES:
            raise CerebroError(f"This dump holds over {_MAX_OPCODES:,} opcodes; split it.")
        at = file.tell() - 1
        try:
            machine.step(_OPCODES[code], _argument(_OPCODES[code], file))
        except (LookupError, ValueError, TypeError, AttributeError, OverflowError):
            problem = f"The dump is cut short or damaged at byte {at}; what comes before is kept."
            machine.stack.append(data[at : at + 16384])  # a cut string still holds whole frames
            break
    traffic, spent = [], 0
    for packet in _packets(machine.stack):
        traffic.append(packet)
        spent += max(len(packet), 66)
        if spent > _MAX_TRAFFIC_BYTES:
            raise CerebroError(f"This dump holds over {_MAX_TRAFFIC_BYTES >> 20} MiB of packets; split it.")
    return b"".join(traffic), problem


def write_pickle(packets: list[bytes]) -> bytes:
    """A list of Python 2 strings, which Python 3's own pickler cannot write."""
    strings = (pickle.BINSTRING + struct.pack("<i", len(packet)) + packet for packet in packets)
    return b"".join(
        [pickle.PROTO, b"\x02", pickle.EMPTY_LIST, pickle.MARK, *strings, pickle.APPENDS, pickle.STOP]
    )
