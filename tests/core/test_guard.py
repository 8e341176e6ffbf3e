"""The guard on real MicroPython. Its rules are tested with its wiring, in tests/firmware."""

import pytest

from support.micropython import run_script

SCRIPT = """
import micropython
from cerebro_core.guard import Guard

def run(guard, now):
    most_us = 0
    for count in range(65_000):
        now = (now - 0x3FFFFFFC) & 0x3FFFFFFF  # 4 ms on, with no large int on the way
        guard.step(now, 300 < count < 320, True)
        if guard.cutoff and count % 50 == 0:
            guard.level(now, 100, 100)
        most_us = max(most_us, guard.pulse_us[0])
    return most_us

start = 0x3FFFFFFF - 5000
guard = Guard({"off_us": [500, 2500], "max_us": [2500, 500]}, start)
guard.step(start, False, True)
guard.arm(start)
micropython.heap_lock()
most_us = run(guard, start)
micropython.heap_unlock()
print(most_us, guard.fault)
"""


@pytest.mark.parametrize("interpreter", ["unix", "wasm"])
def test_a_whole_arming_across_the_wrap_allocates_nothing(interpreter, tmp_path):
    (tmp_path / "arming.py").write_text(SCRIPT, encoding="utf-8")
    assert run_script(interpreter, tmp_path / "arming.py", tmp_path).split() == ["2500", "dose"]
