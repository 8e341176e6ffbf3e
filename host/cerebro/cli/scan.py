"""List the headsets, boards and armbands in reach, each with what to type for it."""

import argparse
import asyncio
import shlex
import sys
from collections.abc import Iterator

from cerebro.armband.client import list_armbands
from cerebro.board.ports import list_boards
from cerebro.cli.options import positive_number
from cerebro.devices import ble
from cerebro.devices.epoc.driver import find_dongles
from cerebro.devices.permissions import HID_REMEDY
from cerebro.devices.thinkgear.driver import candidate_ports
from cerebro.errors import CerebroError

Row = tuple[str, str]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--duration", type=positive_number, default=5.0, metavar="S", help="how long to listen (default: 5)"
    )


def _bluetooth(duration_s: float) -> Iterator[Row]:
    try:
        sightings = asyncio.run(ble.search(duration_s))
    except CerebroError as error:
        print(f"Muse and Melon were not looked for: {error}", file=sys.stderr)
        return
    for sighting in sightings:
        yield f"{sighting.kind}:{sighting.name}", f"{sighting.device.address}, {sighting.rssi_dbm} dBm"


def _usb() -> Iterator[Row]:
    for dongle in find_dongles():
        if dongle.serial:
            yield f"epoc:{dongle.serial}", "Emotiv dongle"
        else:
            yield "epoc", f"Emotiv dongle, no permission: {HID_REMEDY}"
    for board in list_boards():
        yield f"board:{board.port}", board.description
    armbands = list_armbands()
    for port, description in candidate_ports().items():
        if port not in armbands:
            yield f"tgam:{port}", f"{description}, if a TGAM is wired to it"
    for port in armbands:
        yield port, "BodyMedia armband, for `cerebro armband download`"


def run(args: argparse.Namespace) -> None:
    print(f"Listening for {args.duration:g} s ...", file=sys.stderr)
    rows = [(shlex.quote(source), detail) for source, detail in (*_bluetooth(args.duration), *_usb())]
    for source, detail in rows:
        print("".join(filter(str.isprintable, f"{source:<{max(len(row[0]) for row in rows)}}  {detail}")))
    if not rows:
        print(
            "Nothing was found. Switch the headset on and close any program or phone that uses it; "
            "`cerebro stream sim` needs no hardware.",
            file=sys.stderr,
        )
