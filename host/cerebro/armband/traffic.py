"""Captured serial traffic: from a port monitor's export, to and from memory images, and as a hex listing."""

import re
from collections.abc import Iterable, Iterator

from cerebro.armband.frames import BURST_BYTES, READ, REQUEST, Assembly, Frame, memory_answers, read_request
from cerebro.armband.memory import MAX_IMAGE_BYTES
from cerebro.errors import CerebroError

MAX_DOWNLOADS = 1000

_MONITOR_BLOCK = re.compile(r"\s*(Req|Ans)")
_MONITOR_BYTES = re.compile(r"\s*((?:[0-9A-Fa-f]{2}(?:[ \t]|$)){1,16})")
_HEX = ["__", *(f"{byte:02X}" for byte in range(1, 256))]


def is_monitor_export(lines: list[str]) -> bool:
    return any(_MONITOR_BLOCK.match(line) for line in lines) and any(map(_MONITOR_BYTES.match, lines))


def read_monitor_export(lines: Iterable[str]) -> bytes:
    """Free Serial Port Monitor's request view. Frames say which way they went, so blocks need no sorting."""
    return b"".join(bytes.fromhex(found[1]) for line in lines if (found := _MONITOR_BYTES.match(line)))


def _downloads(frames: list[Frame]) -> Iterator[list[Frame]]:
    """The memory answers, split wherever the offset returns to 0."""
    answers: list[Frame] = []
    for frame in frames:
        if frame.command == READ and frame.offset == 0 and answers:
            yield answers
            answers = []
        if frame.holds_memory and frame.offset < MAX_IMAGE_BYTES:
            answers.append(frame)
    if answers:
        yield answers


def images_in(frames: list[Frame]) -> tuple[list[bytes], list[str]]:
    """One memory image for each download, and what is missing from them."""
    downloads = list(_downloads(frames))
    if len(downloads) > MAX_DOWNLOADS:
        raise CerebroError(f"This capture holds over {MAX_DOWNLOADS} downloads; split it.")
    images, problems = [], []
    for answers in downloads:
        assembly = Assembly(max(frame.offset + frame.length for frame in answers))
        for frame in answers:
            assembly.add(frame)
        images.append(assembly.image())
        if assembly.has_holes():
            at = len(images[-1])
            problems.append(
                f"The frame for offset {at} (0x{at:X}) is missing or damaged; the image ends there."
            )
    # An attempt that was given up and started again adds nothing.
    later = [*images[1:], b""]
    return [
        image for image, again in zip(images, later, strict=False) if not again.startswith(image)
    ], problems


def frames_of(image: bytes, device: bytes = bytes(4)) -> list[Frame]:
    """The traffic of a faultless download of this image."""
    frames = []
    for offset in range(0, len(image), BURST_BYTES):
        burst = image[offset : offset + BURST_BYTES]
        frames += [read_request(offset, len(burst)), *memory_answers(offset, burst, device)]
    return frames


def exchanges(frames: list[Frame]) -> Iterator[list[Frame]]:
    """Each request by itself, then its whole answer."""
    answer: list[Frame] = []
    for frame in frames:
        if frame.kind != REQUEST:
            answer.append(frame)
            continue
        if answer:
            yield answer
        yield [frame]
        answer = []
    if answer:
        yield answer


def listing(frames: list[Frame]) -> Iterator[str]:
    """bmhack's hex listing: bursts indented, zeros as `__`, and trailing zeros left off."""
    for exchange in exchanges(frames):
        for frame in exchange:
            line = f"{'  ' * (len(exchange) > 1)}{'R' if frame.kind == REQUEST else 'A'} {frame.command:02x} "
            body = frame.body
            if frame.command == READ:
                line, body = f"{line}{frame.offset:6x} {frame.length:4x} ", body[6:]
            yield line + " ".join(_HEX[byte] for byte in body.rstrip(b"\0")) + "\n"
