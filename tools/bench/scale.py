"""Converting one hour and ten, and four headsets at once."""

import os
import subprocess
import sys
import tempfile
from itertools import pairwise
from pathlib import Path

import numpy as np

import cerebro
from tools.bench.soak import soak

_HEADSETS = ("muse", "epocplus", "melon", "tgam")
_TOGETHER_S = 60


def _start(*words: object) -> subprocess.Popen[bytes]:
    return subprocess.Popen([sys.executable, "-m", "cerebro", *map(str, words)], stderr=subprocess.DEVNULL)


def _finish(process: subprocess.Popen[bytes]) -> tuple[float, float]:
    """Its CPU seconds and peak megabytes."""
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, process.args
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1000


def _conversions(folder: Path) -> None:
    for hours in (1, 10):
        steps = [folder / f"{hours}h{ending}" for ending in (".bdf", ".csv", "-again.bdf")]
        soak(3600 * hours, hours, steps[0])
        for source, target in pairwise(steps):
            cpu_s, megabytes = _finish(_start("convert", source, target))
            size = f"{source.stat().st_size / 1e6:.0f} MB"
            print(
                f"{hours} h, {source.suffix} ({size}) to {target.suffix}: {cpu_s:.1f} s, {megabytes:.0f} MB",
                flush=True,
            )


def _together(folder: Path) -> None:
    running = {
        name: _start(
            "stream", f"sim:{name}", "--lsl", "--record", folder / f"{name}.bdf", "--duration", _TOGETHER_S
        )
        for name in _HEADSETS
    }
    for name, process in running.items():
        cpu_s, _ = _finish(process)
        eeg = cerebro.read(folder / f"{name}.bdf").stream()
        seconds, lost = len(eeg) / eeg.stream.rate_hz, int(np.isnan(eeg.data[:, 0]).sum())
        print(
            f"{name}, one of four: {seconds:.1f} s recorded, {lost} lost, {cpu_s / _TOGETHER_S:.1%} of a core"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        _together(Path(scratch))
        _conversions(Path(scratch))
