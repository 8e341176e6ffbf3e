"""Write the exact file tree that `cerebro flash` copies to a board."""

import argparse
from pathlib import Path

from cerebro.board.build import ARCHITECTURES, PACKAGES, SCRIPTS, build
from cerebro.cli.options import add_force
from cerebro.errors import CerebroError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR")
    parser.add_argument("--board", choices=ARCHITECTURES, required=True)
    parser.add_argument("--source", action="store_true", help="leave the modules as .py files")
    add_force(parser)


def run(args: argparse.Namespace) -> None:
    taken = [path for name in PACKAGES + SCRIPTS if (path := args.folder / name).exists()]
    if taken and not args.force:
        raise CerebroError(f"{taken[0]} already exists; choose another folder or pass --force.")
    print(f"Wrote {len(build(args.folder, args.board, precompile=not args.source))} files to {args.folder}.")
