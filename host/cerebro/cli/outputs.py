"""The output flags that every live command shares, and the session they describe."""

from __future__ import annotations

import argparse
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from cerebro.cli.file_options import add_file_options
from cerebro.cli.options import add_force, network_port
from cerebro.errors import CerebroError, UsageError
from cerebro.paths import check_writable
from cerebro.prompts import tell
from cerebro.session import Session
from cerebro.source import SOURCE_FORMS, Source, open_source, source_kind

if TYPE_CHECKING:
    from cerebro.board.client import Board
    from cerebro.events import Stream

LOOPBACK = "127.0.0.1"


def host_and_port(text: str) -> tuple[str, int]:
    host, _, port = text.rpartition(":")
    if not port.isdecimal() or not network_port(port):
        raise argparse.ArgumentTypeError(f"'{text}' is not HOST:PORT, such as {LOOPBACK}:5000")
    return host.strip("[]") or LOOPBACK, int(port)


def add_source(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", metavar="SOURCE", help=SOURCE_FORMS)
    add_file_options(parser)


def open_named_source(args: argparse.Namespace, *, capture: bool = False) -> Source:
    """Open what the arguments of `add_source` describe."""
    kind = source_kind(args.source)
    if capture and kind in ("file", "lsl"):
        raise UsageError("--capture keeps a headset's packets, and a file or LSL gives none; use --record.")
    if kind == "file":
        return open_source(args.source, device=args.device, serial=args.serial, rate_hz=args.rate)
    if args.device or args.serial or args.rate:
        raise UsageError("--device, --serial and --rate describe a file; leave them out for a live source.")
    return open_source(args.source, capture=capture)


def add_output_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("outputs, any number at once")
    add = group.add_argument
    add("--lsl", action=argparse.BooleanOptionalAction, help="publish on LSL, and take in LSL markers")
    add("--osc", type=host_and_port, action="append", default=[], metavar="HOST:PORT", help="send OSC there")
    add("--openvibe", type=network_port, metavar="PORT", help="serve OpenViBE's raw telnet reader")
    add("--openvibe-format", choices=("uint16", "float32"), default="uint16", help="default: uint16")
    add("--text", type=network_port, metavar="PORT", help="serve lines of comma-separated values")
    add("--record", type=Path, metavar="FILE", help="record to .edf, .bdf or .csv")
    add("--capture", type=Path, metavar="FILE", help="keep the raw packets, for replay and bug reports")
    add("--markers", nargs="?", const="", metavar="NAME", help="take in LSL markers, from NAME only if given")
    add("--web", action="store_true", help="serve the live page")
    add(
        "--http-port",
        type=network_port,
        default=0,
        metavar="N",
        help="the page's port; default: any free one",
    )
    add("--bind", default=LOOPBACK, metavar="ADDRESS", help=f"where the servers listen; default: {LOOPBACK}")
    add_force(parser)


def _check_files(args: argparse.Namespace) -> None:
    targets = [path for path in (args.record, args.capture) if path]
    if len({path.resolve() for path in [Path(args.source), *targets]}) <= len(targets):
        raise UsageError("The source, --record and --capture must be different files.")
    if args.record:
        from cerebro.files.write import sample_bits

        sample_bits(args.record)  # refuses an unknown format before the headset is sought
    for path in targets:
        check_writable(path, args.force)


def _add_network_outputs(session: Session, args: argparse.Namespace, sends_markers: bool) -> None:
    device = session.source.device
    if args.openvibe is not None:
        from cerebro.outputs.openvibe import OpenVibeOutput

        stream = session.source.main_stream
        if not stream.rate_hz:
            raise CerebroError(
                "OpenViBE needs samples at a steady rate, and this source has none; use --text."
            )
        float32 = args.openvibe_format == "float32"
        session.add(openvibe := OpenVibeOutput(device, stream, args.bind, args.openvibe, float32=float32))
        tell(openvibe.settings())
    if args.text is not None:
        from cerebro.outputs.text import TextOutput

        session.add(text := TextOutput(session.source.main_stream, args.bind, args.text))
        tell(f"Text socket on {text.host}:{text.port}")
    for host, port in args.osc:
        from cerebro.outputs.osc import OscOutput

        session.add(OscOutput(host, port))
    if args.lsl:
        from cerebro.outputs.lsl import LslOutput

        session.add(LslOutput(device, session.streams.values(), markers=sends_markers or args.web))
    elif args.lsl is None and sends_markers:
        from cerebro.outputs.lsl import LslOutput

        results = [stream for name, stream in session.streams.items() if name not in session.source.streams]
        with suppress(CerebroError):  # nobody asked for it, so a missing liblsl stops nothing
            session.add(LslOutput(device, results, markers=True))


def _add_files(session: Session, args: argparse.Namespace) -> None:
    if args.record:
        from cerebro.files.recorder import open_recorder

        session.add(
            open_recorder(args.record, session.source.device, session.recorded_streams.values(), args.force)
        )
    if args.capture:
        from cerebro.files.capture import CaptureWriter

        session.add(CaptureWriter(args.capture, session.source.device))


@contextmanager
def open_session(
    args: argparse.Namespace,
    extra_streams: Iterable[Stream] = (),
    *,
    board: Board | None = None,
    sends_markers: bool = True,
    signals: bool = True,
) -> Iterator[Session]:
    """Open `args.source` and the outputs that the flags name. The page shows `board`, and can stop it."""
    _check_files(args)
    source = open_named_source(args, capture=bool(args.capture))
    with Session(source, extra_streams, signals=signals) as session, ExitStack() as stack:
        _add_network_outputs(session, args, sends_markers)
        if args.web:
            from cerebro.web.page import WebPage

            session.page = WebPage(session, host=args.bind, port=args.http_port, board=board)
            session.add(session.page)
            tell(f"Live page: {session.page.url}")
        _add_files(session, args)  # last, so that a busy port leaves no empty file behind
        on_lsl = args.lsl or args.markers is not None or source_kind(args.source) == "lsl"
        if on_lsl and (args.record or args.capture or args.osc or args.web):
            from cerebro.devices.lsl.markers import MarkerListener

            stack.callback(MarkerListener(session.publish, args.markers or "").close)
        yield session
