"""The firmware under full load on the emulated Pico. CEREBRO_PICO_UF2 names the MicroPython image."""

import base64
import os
from itertools import pairwise
from statistics import linear_regression

from cerebro.board.client import pairs
from cerebro.sim.thinkgear import encode_raw, encode_summary
from cerebro_core import panel
from tools.pico_board import WIRING, PicoBoard

_CALIBRATED = {"off_us": [1000, 1000], "max_us": [1500, 1500]}
_SECONDS = 8
_BYTE_US = 1e7 / 57600
_SAMPLES_A_STEP = 8  # 512 Hz leaves the wire idle for over a quarter of the time
_STEP_MS = 1000 * _SAMPLES_A_STEP / 512


def _arm(pico: PicoBoard) -> None:
    pico.request("ARM")
    pico.run(1100)
    pico.drive(WIRING["arm"], 0)
    pico.run(60)
    pico.drive(WIRING["arm"], 1)
    assert "tens=armed" in pico.request("LEVEL 0 0")


def measure(uf2: str, frame_rate_hz: int, *, loaded: bool, seconds: int = _SECONDS) -> dict[str, float]:
    """`loaded` also forwards the raw samples to the host, with the guard armed and the dials moving."""
    pico = PicoBoard(uf2, {"frame_rate_hz": frame_rate_hz, "tens": _CALIBRATED if loaded else {}})
    pico.slider_codes[1] = 4095  # the fastest fade is over before the next summary
    pico.slider_codes[2] = 1200  # algorithm 2
    pico.request("SET tgam.baud 57600")
    if loaded:
        pico.request("SUBSCRIBE raw readings")
        _arm(pico)
    pico.run(150)  # or the frames that make up for the set-up would be counted
    start_us, sent, summary_ends_us = pico.us, [], []
    for step in range(seconds * 512 // _SAMPLES_A_STEP):
        samples = [(37 * (len(sent) + index)) % 4096 - 2048 for index in range(_SAMPLES_A_STEP)]
        sent += samples
        data = b"".join(map(encode_raw, samples))
        if step % 64 == 10:
            data = encode_summary(0, 50, 50, *[20_000 + 40_000 * (step // 64 % 2)] * 8) + data
            summary_ends_us.append(pico.us + 36 * _BYTE_US)
        if loaded and step % 13 == 0:
            pico.send(f"LEVEL {step % 100} 100")
        # The bytes of a summary hold up the samples behind them, as on a real wire.
        pico.feed_uart(0, data, 57600)
        pico.run(max(len(data) * _BYTE_US / 1000 + 0.2, (start_us - pico.us) / 1000 + (step + 1) * _STEP_MS))
    frames = pico.frames(start_us)
    pico.run(50)
    status = pairs(pico.request("STATUS"))
    assert status["crashes"] == "0" and status["tens"] == ("armed" if loaded else "disarmed"), status
    assert all(frame.startswith(panel.HEADER) for _, frame in frames)
    pico.request("STOP")
    forwarded = b"".join(base64.b64decode(line.split()[2]) for line in pico.pushed if line.startswith("RAW "))
    latencies_us = [
        min(time for (_, old), (time, new) in pairwise(frames) if time > end_us and new[5:11] != old[5:11])
        - end_us
        for end_us in summary_ends_us
    ]
    return {
        "frames_per_s": 1e6 / linear_regression(range(len(frames)), [time for time, _ in frames]).slope,
        "longest_gap_ms": max(after[0] - before[0] for before, after in pairwise(frames)) / 1000,
        "lost_packets": len(sent) + len(summary_ends_us) - int(status["packets"]),
        "forwarded_intact": forwarded == b"".join(sample.to_bytes(2, signed=True) for sample in sent),
        "worst_latency_ms": max(latencies_us) / 1000,
        "free_heap_kb": int(pairs(pico.request("DETAILS"))["free_bytes"]) / 1000,
    }


if __name__ == "__main__":
    for name, value in measure(os.environ["CEREBRO_PICO_UF2"], 240, loaded=True).items():
        print(f"{name}: {value:g}")
