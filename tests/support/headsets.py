"""Reading a live source in tests."""

import numpy as np

from cerebro.events import Chunk, LinkChange
from support.waiting import wait_until

EPOC_SERIALS = {  # of the real captures
    "epoc_2010_worn_plaintext": None,
    "epoc_hemokit": "SN201211154288GM",
    "epocplus16_1": "UD20160103001874",
    "epocplus16_2": "UD20160103001874",
    "epocx": "UD20221202006756",
}


def joined(events, name="eeg"):
    chunks = [event for event in events if isinstance(event, Chunk) and event.stream.name == name]
    return Chunk(
        chunks[0].stream, *(np.concatenate([getattr(c, part) for c in chunks]) for part in ("times", "data"))
    )


def good_samples(events, name="eeg"):
    chunks = (event for event in events if isinstance(event, Chunk) and event.stream.name == name)
    return sum(int(np.isfinite(chunk.data[:, 0]).sum()) for chunk in chunks)


def link_states(events):
    return [event.state for event in events if isinstance(event, LinkChange)]


def read_until(source, condition, events=None):
    """Add to `events` until `condition(events)` holds."""
    events = [] if events is None else events
    wait_until(lambda: events.extend(source.read(0.05)) or condition(events), timeout_s=60)
    return events


def read_samples(source, count, events=None, name="eeg"):
    """Read on until `count` more samples have come."""
    events = [] if events is None else events
    target = good_samples(events, name) + count
    return read_until(source, lambda events: good_samples(events, name) >= target, events)
