"""The routine's progress and decisions in a terminal."""

import math
import sys

from cerebro.wake.alerts import Alerts
from cerebro.wake.routine import WakeRoutine

_BAR_CELLS = 20
_LINE_CELLS = 60


class Display:
    """One line redrawn in a terminal; in a pipe, a line for each change."""

    def __init__(self) -> None:
        self._redraws = sys.stdout.isatty()
        self._shown = ""

    def say(self, text: str) -> None:
        print(f"\r{text:{_LINE_CELLS}}" if self._redraws else text, flush=True)
        self._shown = ""

    def show(self, routine: WakeRoutine, alerts: Alerts) -> None:
        line, share = "", routine.progress
        if math.isfinite(routine.decision.time):  # the first decision needs a window of samples
            decision, share = routine.decision, routine.decision.evidence
            line = (
                "eyes closed" if decision.closed else "eyes open" if decision.usable else "no usable signal"
            )
            line += f", ALARM: {alerts.stage}" if alerts.stage else ""
        if self._redraws:
            line = f"\r[{'#' * round(share * _BAR_CELLS):{_BAR_CELLS}}] {line}".ljust(_LINE_CELLS)
        if line and line != self._shown:
            self._shown = line
            print(line, end="" if self._redraws else "\n", flush=True)
