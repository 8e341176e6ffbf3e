"""The arguments of the commands that open any file."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from cerebro.cli.options import positive_number
from cerebro.cli.progress import progress

if TYPE_CHECKING:
    from cerebro.files.contents import Contents


def add_file_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--device", choices=("tgam", "epoc", "melon", "muse"), help="the decoder for a raw capture")
    add("--serial", metavar="SN", help="the dongle's serial number, for an encrypted EPOC capture")
    add("--rate", type=positive_number, metavar="HZ", help="the sample rate of a file that has no times")


def open_input(path: Path, args: argparse.Namespace) -> Contents:
    from cerebro.files.read import open_file

    with progress("Decoding") as report:
        return open_file(path, device=args.device, serial=args.serial, rate_hz=args.rate, progress=report)


def printable(text: str) -> str:
    """Text from a file, with nothing left in it that a terminal would obey."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode("ascii") for c in text)
