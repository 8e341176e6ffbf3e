"""What the page shows of one session: its last seconds of samples, and the latest of everything else."""

import collections
import itertools
import math
import secrets
import threading
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cerebro.analysis.bands import BANDS, BandPowers
from cerebro.analysis.channels import electrodes
from cerebro.analysis.contact import USABLE, grade
from cerebro.events import Chunk, Device, Event, Floats, LinkChange, Marker, Stream
from cerebro.outputs.fanout import Output

MOST_TRACES = 32
LONGEST_MARKER = 200

_SPAN_S, _IRREGULAR_SPAN_S = 8.0, 30.0
_MOST_CHUNKS = 8192
_MOST_MARKERS = 50
_SPECTRUM_S, _SPECTRUM_EVERY_S, _HIGHEST_HZ = 2.0, 0.2, 45
_MOST_LOST_SHARE = 0.25  # of a window that still gives a spectrum
_TGAM_GRADES = ((1, "good"), (200, "fair"), (math.inf, "bad"))  # by poor_signal

# Shared by all feeds, so that a tab's cursor stays good when the demo changes its headset.
_serial_numbers = itertools.count(1)


def _numbers(values: Floats) -> list[float | None]:
    """JSON has no NaN."""
    return [round(value, 3) if math.isfinite(value) else None for value in values.tolist()]


class Feed(Output):
    name = "the live page"

    def __init__(self, device: Device, stream: Stream) -> None:
        self._stream = stream
        self._columns = electrodes(stream.labels)[:MOST_TRACES]
        self._span_s = _SPAN_S if stream.rate_hz else _IRREGULAR_SPAN_S
        self._about = {
            "id": secrets.token_hex(4),
            "name": device.name or device.kind,
            "simulated": device.simulated,
            "labels": [stream.labels[column] for column in self._columns],
            "hidden": len(electrodes(stream.labels)) - len(self._columns),
            "rate_hz": stream.rate_hz,
            "unit": stream.unit,
            "span_s": self._span_s,
        }
        self._lock = threading.Lock()
        self._samples: collections.deque[tuple[int, Floats]] = collections.deque(maxlen=_MOST_CHUNKS)
        self._markers: collections.deque[tuple[int, Marker]] = collections.deque(maxlen=_MOST_MARKERS)
        self._latest: dict[str, Chunk] = {}
        self._link = LinkChange(0, "connected")
        self._values = self._lost = 0
        self._spectrum: list[float | None] = []
        self._spectrum_time = -math.inf
        self._powers = None
        if stream.name == "eeg" and stream.rate_hz >= 8:
            bins = range(1, min(_HIGHEST_HZ + 1, int(stream.rate_hz / 2)))
            edges = {str(hz): (hz - 0.5, hz + 0.5) for hz in bins}
            self._powers = BandPowers(stream.rate_hz, round(_SPECTRUM_S * stream.rate_hz), edges)

    def write(self, events: Sequence[Event]) -> None:
        with self._lock:
            for event in events:
                if isinstance(event, Chunk) and len(event):
                    self._latest[event.stream.name] = event
                    if event.stream.name == self._stream.name:
                        self._keep(event)
                elif isinstance(event, Marker):
                    self._markers.append((next(_serial_numbers), event))
                elif isinstance(event, LinkChange):
                    self._link = event

    def close(self) -> None:
        pass

    def _keep(self, chunk: Chunk) -> None:
        data = chunk.data[:, self._columns]
        self._values += data.size
        self._lost += int(np.isnan(data).sum())
        oldest = chunk.times[-1] - self._span_s
        self._samples.append(
            (next(_serial_numbers), np.column_stack([chunk.times, data])[chunk.times >= oldest])
        )
        while self._samples and not (self._samples[0][1][-1:, 0] >= oldest).any():
            self._samples.popleft()

    def since(self, cursor: int) -> tuple[int, dict[str, Any], Floats]:
        """The next cursor, the state, and the new samples as rows of a time and the channels."""
        with self._lock:
            fresh = [
                rows
                for _, rows in itertools.takewhile(lambda kept: kept[0] > cursor, reversed(self._samples))
            ]
            markers = [
                {"id": number, "time": marker.time, "text": marker.text[:LONGEST_MARKER]}
                for number, marker in self._markers
                if number > cursor and math.isfinite(marker.time)
            ]
            state = {
                "source": self._about,
                "link": {"state": self._link.state, "detail": self._link.detail},
                "loss": self._lost / max(self._values, 1),
                "battery": self._battery(),
                "contact": self._contact(),
                "spectrum": self._current_spectrum(),
                "bands": self._bands(),
                "scores": self._scores(),
                "eyes": self._row("eyes"),
                "markers": markers,
            }
            return next(_serial_numbers), state, np.concatenate(fresh[::-1]) if fresh else np.empty(0)

    def _row(self, name: str) -> dict[str, float | None]:
        chunk = self._latest.get(name)
        return dict(zip(chunk.stream.labels, _numbers(chunk.data[-1]), strict=True)) if chunk else {}

    def _battery(self) -> dict[str, object] | None:
        chunk = self._latest.get("battery")
        return {"level": _numbers(chunk.data[-1])[0], "unit": chunk.stream.unit} if chunk else None

    def _contact(self) -> list[tuple[str, str]]:
        if scores := self._row("contact"):
            return [(label, grade(score or 0)) for label, score in scores.items()][:MOST_TRACES]
        if (poor := self._row("bands").get("poor_signal")) is None:
            return []
        return [("Fp1", next(name for limit, name in _TGAM_GRADES if poor < limit))]

    def _usable(self) -> NDArray[np.bool_]:
        return self._latest["contact"].data[-1] >= USABLE

    def _bands(self) -> list[tuple[str, float | None]]:
        """Powers over the electrodes that touch, or else the TGAM's own."""
        if "power" not in self._latest or "contact" not in self._latest:
            summary = list(self._row("bands").items())
            return summary[3:] if summary and summary[0][0] == "poor_signal" else []
        powers = self._latest["power"].data[-1].reshape(len(BANDS), -1)[:, self._usable()]
        return list(zip(BANDS, _numbers(powers.sum(axis=1)), strict=True))

    def _scores(self) -> dict[str, float | None]:
        summary = self._row("bands")
        return self._row("focus") or {
            name: summary[name] for name in ("attention", "meditation") if name in summary
        }

    def _current_spectrum(self) -> list[float | None]:
        """dB of µV²/Hz at each whole frequency from 1 Hz, averaged over the electrodes that touch."""
        if not (self._powers and self._samples):
            return []
        if (time := self._samples[-1][1][-1, 0]) - self._spectrum_time >= _SPECTRUM_EVERY_S:
            self._spectrum_time, self._spectrum = time, []
            window = np.concatenate([rows for _, rows in self._samples])[-self._powers.samples :, 1:]
            used = (~np.isfinite(window)).mean(axis=0) <= _MOST_LOST_SHARE
            if "contact" in self._latest:
                used &= self._usable()[: len(used)]
            if len(window) == self._powers.samples and used.any():
                window = np.ma.masked_invalid(window[:, used])
                powers = self._powers((window - window.mean(axis=0)).filled(0)).mean(axis=1)
                self._spectrum = _numbers(10 * np.log10(powers + 1e-6))
        return self._spectrum
