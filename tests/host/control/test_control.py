import os
import subprocess
import sys

import numpy as np
import pytest
from Xlib import XK, X
from Xlib.display import Display

from cerebro.control.pointer import PIXELS_PER_DEGREE, Pointer
from cerebro.control.switches import Switches
from cerebro.events import Marker, Stream
from cerebro.sim.wearer import Wearer
from support.scripted import chunk_of
from support.waiting import wait_until

GYRO = Stream("gyro", ("X", "Y", "Z"), 50, "deg/s")


def tick(time):
    return chunk_of(Stream("contact", ("Fp1",), 10), [[1]], time)


def test_a_double_blink_is_one_switch_and_a_lone_blink_waits_only_when_it_must():
    both = Switches({"blink", "double_blink"})
    assert both.feed([Marker(1, "blink"), tick(1.5)]) == []
    assert both.feed([Marker(1.4, "blink"), Marker(1.4, "double_blink"), tick(5)]) == ["double_blink"]
    assert both.feed([Marker(6, "blink"), Marker(6.9, "blink"), Marker(7, "jaw_clench")]) == ["blink"]
    assert both.feed([tick(8.1), tick(9)]) == ["blink"]
    assert Switches({"blink"}).feed([Marker(1, "blink")]) == ["blink"]


def test_the_pointer_ignores_bias_tremor_and_loss_and_follows_a_turn():
    pointer, bias = Pointer(GYRO), np.array([3.0, -4.0, 6.0])
    resting = bias + np.random.default_rng(0).normal(0, 0.3, (500, 3))
    resting[200:210] = np.nan
    assert pointer.feed(chunk_of(GYRO, resting)) == (0, 0)
    left_and_down = np.tile(bias + np.array([0, 5, 10]), (50, 1))
    assert pointer.feed(chunk_of(GYRO, left_and_down)) == pytest.approx(
        np.array([-10, 5]) * PIXELS_PER_DEGREE, abs=4
    )


@pytest.fixture
def gestures(tmp_path):
    """A recording of a double blink and then a clench."""
    wearer, labels, times = Wearer(), ("TP9", "AF7", "AF8", "TP10"), np.arange(1152) / 256
    wearer.blinks_naturally = False
    wearer.blink(1.5)
    wearer.blink(1.9)
    wearer.clench(3.2)
    table = np.column_stack([times, wearer.scalp(labels, 256).sample(times)])
    np.savetxt(
        tmp_path / "gestures.csv", table, delimiter=",", header=",".join(("time", *labels)), comments=""
    )
    return tmp_path / "gestures.csv"


def test_a_dry_run_only_says_what_it_would_do(cli, gestures):
    assert cli("control", gestures, "--dry-run").out == "double_blink: space\njaw_clench: click\n"


def test_bad_requests_are_explained(cli, gestures):
    assert cli("control", gestures, "--map", "wink=a").code == 2
    assert "no gyro" in cli("control", gestures, "--dry-run", "--pointer").err


@pytest.fixture
def display():
    with subprocess.Popen(
        ["Xvfb", "-displayfd", "1", "-nolisten", "tcp"], stdout=subprocess.PIPE, text=True
    ) as server:
        yield f":{server.stdout.readline().strip()}"
        server.terminate()


def test_switches_reach_a_real_window(display, gestures):
    desktop = Display(display)
    screen, wanted = desktop.screen(), X.KeyPressMask | X.ButtonPressMask
    window = screen.root.create_window(
        0, 0, screen.width_in_pixels, screen.height_in_pixels, 0, 0, event_mask=wanted
    )
    window.map()
    window.set_input_focus(X.RevertToParent, X.CurrentTime)
    desktop.sync()
    command = [sys.executable, "-m", "cerebro", "control", gestures]
    subprocess.run(command, env=os.environ | {"DISPLAY": display}, check=True, timeout=60)
    wait_until(lambda: desktop.pending_events() >= 2)
    events = [desktop.next_event() for _ in range(desktop.pending_events())]
    presses = [(event.type, event.detail) for event in events if event.type in (X.KeyPress, X.ButtonPress)]
    assert presses == [(X.KeyPress, desktop.keysym_to_keycode(XK.XK_space)), (X.ButtonPress, 1)]
    desktop.close()
