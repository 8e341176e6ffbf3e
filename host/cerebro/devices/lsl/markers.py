"""Listens to every LSL marker stream, including those that start later."""

import threading
from collections.abc import Callable, Sequence
from typing import Any

from cerebro import liblsl
from cerebro.devices.lsl.inlet import Inlet, InletLostError
from cerebro.events import Marker
from cerebro.liblsl import HeardMarker

_POLL_S = 0.1


def _text(sample: Any) -> str:
    return ",".join(
        value.decode("utf-8", "replace") if isinstance(value, bytes) else f"{value:.10g}" for value in sample
    )


class MarkerListener:
    """With `name`, only that stream. `deliver` is called from other threads."""

    def __init__(self, deliver: Callable[[Sequence[Marker]], None], name: str = "") -> None:
        self._deliver, self._name = deliver, name
        self._resolver = liblsl.load().ContinuousResolver()
        self._closing = threading.Event()
        self._followers: dict[str, threading.Thread] = {}
        self._thread = threading.Thread(target=self._discover, name="LSL markers", daemon=True)
        self._thread.start()

    def _wanted(self, found: Any) -> bool:
        return found.name() == self._name if self._name else found.type().lower() in ("markers", "marker")

    def _discover(self) -> None:
        while not self._closing.wait(_POLL_S):
            self._followers = {uid: thread for uid, thread in self._followers.items() if thread.is_alive()}
            for found in self._resolver.results():
                if self._wanted(found) and found.uid() not in self._followers:
                    follower = threading.Thread(target=self._follow, args=(found,), daemon=True)
                    self._followers[found.uid()] = follower
                    follower.start()
        for follower in self._followers.values():
            follower.join(1)

    def _follow(self, found: Any) -> None:
        try:
            inlet = Inlet(found)
            own = inlet.info.desc().child_value("process") == liblsl.THIS_PROCESS
            while not (own or self._closing.is_set()):
                times, samples = inlet.pull(_POLL_S)
                self._deliver(
                    [HeardMarker(float(t), _text(row)) for t, row in zip(times, samples, strict=True)]
                )
            del inlet
            self._closing.wait()
        except InletLostError:
            self._closing.wait(1)  # the resolver remembers a dead stream for a while

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
