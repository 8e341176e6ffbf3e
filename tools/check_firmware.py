"""Type-checks the firmware and the core against the stubs of both MicroPython ports."""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
PORTS = ("rp2", "esp32")
STUBS_VERSION = "1.28.*"


def _stubs(port: str) -> Path:
    """The two ports' stubs have the same module names, so each gets a folder of its own."""
    folder = Path(sys.prefix, "micropython-stubs", f"{port}-{STUBS_VERSION.removesuffix('.*')}")
    if not folder.is_dir():
        install = ["pip", "install", "--quiet", "--target", str(folder)]
        subprocess.run(
            [sys.executable, "-m", *install, f"micropython-{port}-stubs=={STUBS_VERSION}"], check=True
        )
    return folder


def check(port: str) -> int:
    stubs = _stubs(port)
    options = ["--config-file=", "--disallow-untyped-defs", "--no-site-packages", f"--platform={port}"]
    options += [
        f"--custom-typeshed-dir={stubs}",
        f"--cache-dir=.mypy_cache/{port}",
        "--follow-imports=silent",
    ]
    command = [sys.executable, "-m", "mypy", *options, "firmware", "shared"]
    environment = os.environ | {"MYPYPATH": str(stubs)}
    done = subprocess.run(command, cwd=ROOT, env=environment, stdout=subprocess.PIPE, text=True)
    # The stubs have errors of their own, which are not ours to fail on.
    ours = [line for line in done.stdout.splitlines() if line.startswith(("firmware", "shared"))]
    finished = "(checked " in done.stdout or done.returncode == 0
    print(*(ours if finished else [done.stdout]), f"{port}: {len(ours)} findings in the firmware", sep="\n")
    return int(bool(ours) or not finished)


if __name__ == "__main__":
    sys.exit(max(map(check, PORTS)))
