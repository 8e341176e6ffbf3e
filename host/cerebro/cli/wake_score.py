"""Score eye-closure detection: calibrate on the first 20 s of two recordings, and decide from 22 s on."""

import argparse
import csv
import json
from pathlib import Path

from cerebro.analysis.eyes.calibration import DEFAULT_METHOD, METHODS
from cerebro.analysis.eyes.scoring import CLOSURE_S, Score, score
from cerebro.cli.options import add_force
from cerebro.errors import UsageError
from cerebro.files.read import read
from cerebro.paths import check_writable, replacing


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--open", type=Path, required=True, metavar="FILE", help="a recording with the eyes open")
    add(
        "--closed",
        type=Path,
        required=True,
        metavar="FILE",
        help="one with them closed, from the same wearing",
    )
    add("--method", choices=METHODS, default=DEFAULT_METHOD, help=f"default: {DEFAULT_METHOD}")
    add("--decisions", type=Path, metavar="OUT.csv", help="write a row for each decision")
    add("--json", action="store_true", help="print the figures as JSON")
    add_force(parser)


def _write_decisions(path: Path, result: Score) -> None:
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["state", "time", "closed", "alarm"])
        for state, decisions in (("open", result.opened), ("closed", result.closed)):
            writer.writerows([state, round(d.time, 3), int(d.closed), int(d.alarm)] for d in decisions)


def run(args: argparse.Namespace) -> None:
    if args.decisions:
        if args.decisions.resolve() in (args.open.resolve(), args.closed.resolve()):
            raise UsageError("--decisions would overwrite a recording; choose another name.")
        check_writable(args.decisions, args.force)
    result = score(read(args.open).stream("eeg"), read(args.closed).stream("eeg"), args.method)
    if args.decisions:
        _write_decisions(args.decisions, result)
    separation, caught = result.calibration.separation, result.closures_caught
    if args.json:
        figures = {
            "method": args.method,
            "balanced_accuracy": result.balanced_accuracy,
            "false_alarms": result.false_alarms,
            "false_alarms_per_minute": result.false_alarms_per_minute,
            "open_alarm_share": result.open_alarm_share,
            "closures_caught": caught,
            "calibration_accuracy": separation.accuracy,
            "alpha_rise_sd": separation.alpha_rise,
            "tens_allowed": separation.trusted,
        }
        print(json.dumps(figures, indent=2))
        return
    print(separation.describe())
    print(f"Balanced accuracy: {result.balanced_accuracy:.3f}")
    print(f"False alarms: {result.false_alarms} ({result.false_alarms_per_minute:.2f} a minute)")
    print(f"Alarm up with the eyes open: {result.open_alarm_share:.1%} of the time")
    print(f"{CLOSURE_S} s closures caught: " + ("too short to tell" if caught is None else f"{caught:.0%}"))
