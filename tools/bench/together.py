"""Four simulated headsets at once, each in its own process, on LSL and recorded."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import cerebro

_HEADSETS = ("muse", "epocplus", "melon", "tgam")
_DURATION_S = 60


def _start(name: str, path: Path) -> subprocess.Popen[bytes]:
    words = ["stream", f"sim:{name}", "--lsl", "--record", str(path), "--duration", str(_DURATION_S)]
    return subprocess.Popen([sys.executable, "-m", "cerebro", *words], stderr=subprocess.DEVNULL)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        paths = {name: Path(scratch, f"{name}.bdf") for name in _HEADSETS}
        for name, process in [(name, _start(name, path)) for name, path in paths.items()]:
            _, status, usage = os.wait4(process.pid, 0)
            assert status == 0, name
            eeg = cerebro.read(paths[name]).stream()
            seconds, lost = len(eeg) / eeg.stream.rate_hz, int(np.isnan(eeg.data[:, 0]).sum())
            cpu = (usage.ru_utime + usage.ru_stime) / _DURATION_S
            print(f"{name}: {seconds:.1f} s recorded, {lost} samples lost, {cpu:.1%} of a core")
