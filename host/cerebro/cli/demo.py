"""Run the firmware on a virtual board with a simulated headset, in the browser or the terminal."""

import argparse
import sys
from pathlib import Path

from cerebro.cli.options import add_duration, network_port


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_duration(parser)
    parser.add_argument("--replay", type=Path, metavar="FILE", help="feed the board this ThinkGear capture")
    parser.add_argument(
        "--no-browser", action="store_true", help="draw the lights in the terminal, with no page"
    )
    parser.add_argument(
        "--http-port", type=network_port, metavar="N", help="the page's port; default: any free one"
    )


def run(args: argparse.Namespace) -> None:
    if args.no_browser:
        _run_in_terminal(args)
    else:
        from cerebro.web.demo import run_demo

        run_demo(args.replay, args.duration, args.http_port)


def _run_in_terminal(args: argparse.Namespace) -> None:
    from cerebro.board.client import Board
    from cerebro.board.monitor import monitor
    from cerebro.sim.board import VirtualBoard
    from cerebro.sim.tgam_module import ReplayedTgam, WornTgam
    from cerebro.sim.wearer import Wearer

    tgam = ReplayedTgam(args.replay) if args.replay else WornTgam(Wearer())
    with VirtualBoard(tgam=tgam) as virtual, Board.open(virtual.port) as board:
        print(
            f"The firmware runs on {virtual.interpreter}, on a virtual board. Ctrl-C stops.", file=sys.stderr
        )
        monitor(board, args.duration, lambda: virtual.pixels)
