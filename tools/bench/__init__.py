"""Benchmarks. Importing any of them keeps LSL on this machine."""

import os
from pathlib import Path

os.environ["LSLAPICFG"] = str((Path(__file__).parents[2] / "tests" / "lsl_api.cfg").resolve(strict=True))
