"""Sources and outputs that a test controls by hand."""

import numpy as np

from cerebro.events import Chunk, Device, Stream
from cerebro.outputs.fanout import Output
from cerebro.source import Source

MUSE_EEG = Stream("eeg", ("TP9", "AF7", "AF8", "TP10", "Right AUX"), 256, "uV")


def chunk_of(stream, data, start=0.0):
    data = np.asarray(data, dtype=float)
    return Chunk(stream, start + np.arange(len(data)) / (stream.rate_hz or 1), data)


class ScriptedSource(Source):
    """Gives `events`, then raises `error` or ends."""

    def __init__(self, streams, events, error=None):
        super().__init__()
        self._script = streams, events, error

    def _acquire(self):
        streams, events, error = self._script
        self._announce(Device("muse", simulated=True), streams)
        for event in events:
            self._emit(event)
        if error:
            raise error


class Collector(Output):
    name = "collector"

    def __init__(self, lossless=False):
        self.lossless, self.events, self.closed = lossless, [], False

    def write(self, events):
        self.events += events

    def close(self):
        self.closed = True
