"""Chooses the decoder for a capture, and makes a recording of what it gives."""

import dataclasses
import itertools
import warnings
from collections.abc import Callable, Iterable, Iterator
from datetime import timedelta

import numpy as np

from cerebro.board import source as board
from cerebro.devices.decoding import Decoder
from cerebro.devices.epoc import dump
from cerebro.devices.epoc.decoder import EpocDecoder
from cerebro.devices.epoc.mode import REPORT_BYTES, Mode, strip_report_id
from cerebro.devices.melon import decoder as melon
from cerebro.devices.muse import athena, control
from cerebro.devices.muse.decoder import ControlDecoder, MuseDecoder
from cerebro.devices.replay import Replay
from cerebro.devices.thinkgear.decoder import ThinkGearDecoder
from cerebro.errors import CerebroError, CerebroWarning, UsageError
from cerebro.events import Chunk, Device, Marker
from cerebro.files.capture_forms import LINK, Capture, Packet
from cerebro.recording import Recording

_NAMES = {"tgam": "TGAM", "epoc": "EPOC", "melon": "Melon", "muse": "Muse"}
_SAMPLED_PACKETS, _SAMPLED_BYTES = 2000, 32_768
_FED_BYTES = 4096
_OPTIONAL_COLUMNS = ("AUX", "OPT")  # left out where the preset never sent them

Plan = tuple[Callable[[], Decoder], Iterable[Packet]]


def _is_mostly(split: Callable[[bytes], Iterator[bytes]], data: bytes) -> bool:
    """A few packets can be found by chance in anything."""
    head = data[:_SAMPLED_BYTES]
    return sum(map(len, split(head))) > len(head) / 3


def _guess_kind(sample: list[Packet], serial: str) -> str | None:
    channels = {channel for _, channel, _ in sample}
    if any(channel.startswith("273e") for channel in channels):
        return "muse"
    for channel, kind in ((melon.DATA, "melon"), ("hid", "epoc"), ("serial", "tgam")):
        if channel in channels:
            return kind
    data = b"".join(data[:_SAMPLED_BYTES] for _, _, data in sample)[:_SAMPLED_BYTES]
    if serial or dump.find_mode(data, ""):
        return "epoc"
    if _is_mostly(melon.split_packets, data):
        return "melon"
    if _is_mostly(athena.split_frames, data):
        return "muse"
    return "tgam" if ThinkGearDecoder().feed("serial", data) else None


def _joined(capture: Capture) -> bytes:
    return b"".join(data for _, channel, data in capture.packets() if channel != LINK)


def _has_lines_of_packets(capture: Capture, sample: list[Packet], longest: int) -> bool:
    """Otherwise the lines, if any, are cut without regard to packets, as a hex dump's are."""
    return bool(sample[0][1]) or (
        capture.encoding is not None and len(sample[len(sample) // 2][2]) == longest
    )


def _plan_muse(capture: Capture, sample: list[Packet]) -> Plan:
    channels = {channel for _, channel, _ in sample}
    if channels & set(control.ATHENA_DATA):
        return lambda: athena.AthenaDecoder(aux=True), capture.packets()
    if any(channels):
        return MuseDecoder, capture.packets()
    data = _joined(capture)
    if not _is_mostly(athena.split_frames, data):
        raise CerebroError(
            f"{capture.path} holds no Athena frames, and an older Muse's packets mean nothing without their "
            "characteristics; save lines of time, UUID and hex."
        )
    packets = ((None, control.ATHENA_DATA[0], frame) for frame in athena.split_frames(data))
    return lambda: athena.AthenaDecoder(aux=True), packets


def _plan_melon(capture: Capture, sample: list[Packet]) -> Plan:
    if _has_lines_of_packets(capture, sample, melon.PACKET_BYTES):
        return melon.MelonDecoder, (packet for packet in capture.packets() if packet[1] != melon.COMMANDS)
    return melon.MelonDecoder, ((None, melon.DATA, data) for data in melon.split_packets(_joined(capture)))


def _plan_tgam(capture: Capture, sample: list[Packet]) -> Plan:
    if sample[0][1] == board.CHANNEL:
        return board.PushedLines, capture.packets()
    if sample[0][0] is not None:
        return ThinkGearDecoder, capture.packets()
    data = _joined(capture)

    def pieces() -> Iterator[Packet]:
        for start in range(0, len(data), _FED_BYTES):
            if capture.progress:
                capture.progress(start / len(data))
            yield None, "serial", data[start : start + _FED_BYTES]

    return ThinkGearDecoder, pieces()


def _epoc_mode(capture: Capture, data: bytes, serial: str, rate_hz: float | None) -> tuple[Mode, int, int]:
    found = dump.find_mode(data, serial)
    if not found and len(data) < 4 * REPORT_BYTES:
        raise CerebroError(f"{capture.path} holds fewer than four EPOC reports, too few to find their key.")
    if not found and len(serial) < 4:
        raise CerebroError(
            f"{capture.path} is encrypted, or is not an EPOC capture; give the dongle's serial with --serial "
            "(`cerebro scan` shows it)."
        )
    if not found:
        raise CerebroError(
            f"No key that follows from the serial {serial} decrypts {capture.path}; "
            "give the serial of the dongle that recorded it."
        )
    mode, start, stride = found
    if not mode.rate_hz:
        if rate_hz not in (128, 256):
            rate_hz = 128
            _warn(f"{capture.path} is too short to show its rate; assuming 128 Hz (or give --rate 256).")
        mode = mode.at_rate(int(rate_hz))
    return mode, start, stride


def _warn(text: str) -> None:
    warnings.warn(text, CerebroWarning, stacklevel=2)


def _replay(capture: Capture, plan: Plan) -> tuple[list[Chunk], control.Reply]:
    make_decoder, packets = plan
    replay, decoder, damaged = Replay(), make_decoder(), 0
    arrival = None
    links = []
    for time, channel, data in packets:
        if channel != LINK:
            replay.add(decoder.feed(channel, data), arrival := time)
        elif time is not None:
            links.append(Marker(time, f"link {data.decode()}"))
            if data == b"lost":
                replay.add(decoder.flush(), arrival)
                replay.interrupt()
                damaged, decoder = damaged + decoder.damaged, make_decoder()
    replay.add(decoder.flush(), arrival)
    capture.markers += links
    chunks = replay.chunks()
    if chunks and (damaged := damaged + decoder.damaged + capture.unreadable_lines):
        _warn(f"{capture.path}: skipped {damaged} damaged or incomplete packet{'s' * (damaged > 1)}.")
    return chunks, decoder.facts if isinstance(decoder, ControlDecoder) else {}


def _without_unused_columns(chunk: Chunk) -> Chunk:
    unused = [
        any(word in label for word in _OPTIONAL_COLUMNS) and np.isnan(chunk.data[:, column]).all()
        for column, label in enumerate(chunk.stream.labels)
    ]
    if not any(unused):
        return chunk
    labels = tuple(label for label, left_out in zip(chunk.stream.labels, unused, strict=True) if not left_out)
    return Chunk(
        dataclasses.replace(chunk.stream, labels=labels), chunk.times, chunk.data[:, ~np.array(unused)]
    )


def _recording(capture: Capture, device: Device, chunks: list[Chunk], timed: bool) -> Recording:
    chunks.sort(key=lambda chunk: chunk.stream.name != "eeg")
    origin = min(float(chunk.times[0]) for chunk in chunks) if timed else 0.0
    streams = {
        chunk.stream.name: _without_unused_columns(Chunk(chunk.stream, chunk.times - origin, chunk.data))
        for chunk in chunks
    }
    markers = [dataclasses.replace(marker, time=marker.time - origin) for marker in capture.markers]
    try:
        start = capture.start and capture.start + timedelta(seconds=origin)
    except OverflowError:
        start = None
    return Recording(device, streams, sorted(markers, key=lambda marker: marker.time), start)


def decode(capture: Capture, kind: str | None, serial: str | None, rate_hz: float | None) -> Recording:
    path, known = capture.path, capture.device or Device("")
    kind, serial = (kind or known.kind).lower(), (serial or known.serial).strip()
    sample = [packet for packet in itertools.islice(capture.packets(), _SAMPLED_PACKETS) if packet[1] != LINK]
    if not sample:
        raise CerebroError(f"{path} holds no packets as bytes, hex lines or time/UUID/hex lines.")
    if kind and kind not in _NAMES:
        raise UsageError(f"There is no decoder for '{kind}'; choose from: {', '.join(_NAMES)}.")
    if known.kind and kind != known.kind:
        raise CerebroError(f"{path} was captured from a {known.kind}, not a {kind}; leave out --device.")
    if not (kind := kind or _guess_kind(sample, serial)):
        raise CerebroError(
            f"{path} is in no known format; if it is a raw capture, give --device, and --serial for an EPOC."
        )
    name, timed = known.name, sample[0][0] is not None
    facts: control.Reply = {}
    if kind != "epoc":
        plan = {"muse": _plan_muse, "melon": _plan_melon, "tgam": _plan_tgam}[kind](capture, sample)
        chunks, facts = _replay(capture, plan)
        name = name or (control.describe(facts) if facts else "")
    else:
        data = b"".join(strip_report_id(data) for _, _, data in sample) if timed else _joined(capture)
        mode, start, stride = _epoc_mode(capture, data, serial, rate_hz)
        name = mode.scheme.model
        if timed:
            chunks, _ = _replay(capture, (lambda: EpocDecoder(mode), capture.packets()))
        else:
            chunks = dump.decode_dump(data, mode, start, stride)
    if not (chunks := [chunk for chunk in chunks if len(chunk)]):
        if facts:
            raise CerebroError(
                f"{path} holds only the replies of a {control.describe(facts)}, and no samples."
            )
        raise CerebroError(f"{path} holds no whole {_NAMES[kind]} packet; check --device.")
    return _recording(capture, Device(kind, name or _NAMES[kind], serial, known.simulated), chunks, timed)
