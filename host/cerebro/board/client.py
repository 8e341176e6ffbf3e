"""The host's end of the board link."""

import json
import queue
import random
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, Self

from cerebro import clock
from cerebro.board.ports import BoardError, choose_port, open_port, read_available
from cerebro_core.link import LAST_SEQ, PROTOCOL, LineReader, encode_line

__all__ = ["Board", "BoardError", "BoardRefused", "Listener", "pairs"]

Listener = Callable[[str, str], object]  # a pushed line's verb, and the text after it

_ANSWER_S = 2.0
_GREETING_S, _GREETING_RETRY_S = 5.0, 0.3  # opening the port can reboot an ESP32
_REASONS = {
    "armed": "it is armed; run `cerebro tens stop` first",
    "storage": "it cannot write to its flash",
    "unknown_verb": "its firmware is older than this program; run `cerebro flash`",
}


class BoardRefused(BoardError):
    def __init__(self, reason: str) -> None:
        super().__init__(f"The board refused: {_REASONS.get(reason, reason)}.")
        self.reason = reason


def pairs(text: str) -> dict[str, str]:
    return dict(pair.partition("=")[::2] for pair in text.split())


class Board:
    """Safe to use from several threads. Listeners run on the reading thread, so they make no requests."""

    def __init__(self, port: str | None, shared: bool) -> None:
        self._wanted_port, self._shared = port, shared
        self.port = ""
        self.hello: dict[str, str] = {}
        self._seq = random.randrange(LAST_SEQ)  # so that an earlier program's answers match nothing
        self._listeners: list[Listener] = []
        self._topics: set[str] = set()
        self._waiting: dict[int, queue.SimpleQueue[str | None]] = {}
        self._lock = threading.Lock()
        self._reopening = threading.Lock()
        self._closing = threading.Event()
        self._reader: threading.Thread | None = None

    @classmethod
    def open(cls, port: str | None = None, *, shared: bool = False) -> Self:
        """With `shared`, even while another program holds the port, where the system allows it."""
        board = cls(port, shared)
        board.reopen()
        return board

    def reopen(self) -> None:
        """Connect afresh, keeping listeners and subscriptions."""
        with self._reopening:
            self.close()
            self.port = choose_port(self._wanted_port)
            self._serial = open_port(self.port, shared=self._shared)
            self._closing.clear()
            self._reader = threading.Thread(target=self._read, name="board link", daemon=True)
            self._reader.start()
            try:
                self._greet()
                if self._topics:
                    self.subscribe()
            except BaseException:
                self.close()
                raise

    def _greet(self) -> None:
        deadline = clock.now() + _GREETING_S
        while (answer := self._exchange("HELLO", _GREETING_RETRY_S)) is None:
            if clock.now() > deadline:
                raise BoardError(
                    f"{self.port} does not answer as a Cerebro board; replug it or run `mpremote reset` "
                    "(mpremote and ampy leave the show stopped), or else run `cerebro flash`."
                )
        self.hello = pairs(answer)
        if self.hello.get("protocol") != str(PROTOCOL):
            raise BoardError(
                f"The board's firmware ({self.hello.get('firmware')}) does not match; run `cerebro flash`."
            )

    def request(self, verb: str, *args: object) -> str:
        """The text after OK."""
        answer = self._exchange(" ".join([verb, *map(str, args)]), _ANSWER_S)
        if answer is None:
            raise BoardError(f"The board on {self.port} stopped answering; check its cable, or reset it.")
        return answer

    def _exchange(self, text: str, timeout_s: float) -> str | None:
        lost = BoardError(f"The link to the board on {self.port} is lost; check its cable.")
        mailbox: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        seq = 0
        try:
            with self._lock:
                seq = self._seq = self._seq % LAST_SEQ + 1
                self._waiting[seq] = mailbox
                if self._closing.is_set():
                    raise lost
                self._serial.write(encode_line(seq, text))
            answer = mailbox.get(timeout=timeout_s)
        except queue.Empty:
            return None
        except OSError as error:
            raise lost from error
        except ValueError:
            raise BoardError("That is too long for one line of the board link; shorten it.") from None
        finally:
            self._waiting.pop(seq, None)
        if answer is None:
            raise lost
        outcome, _, rest = answer.partition(" ")
        if outcome != "OK":
            raise BoardRefused(rest)
        return rest

    def _read(self) -> None:
        reader = LineReader()
        with suppress(OSError):
            while not self._closing.is_set():
                for byte in read_available(self._serial):
                    if line := reader.take(byte):
                        self._deliver(*line)
        self._closing.set()
        for mailbox in list(self._waiting.values()):
            mailbox.put(None)

    def _deliver(self, seq: int, text: str) -> None:
        verb, _, rest = text.partition(" ")
        if seq == 0:
            for listener in self._listeners:
                listener(verb, rest)
        elif verb in ("OK", "ERR") and (mailbox := self._waiting.get(seq)):  # a bare REPL echoes requests
            mailbox.put(text)

    def status(self) -> dict[str, str]:
        return pairs(self.request("STATUS"))

    def get(self, key: str) -> Any:
        return json.loads(self.request("GET", key))

    def set(self, key: str, value: object) -> bool:
        """Store a setting; None restores its default. Return whether it waits for a reset."""
        text = json.dumps(value, separators=(",", ":")).replace("@", r"\u0040")  # it would start a line
        return self.request("SET", key, text) == "after_reset"

    def push_reading(self, poor: int, attention: int, meditation: int, bands: Sequence[int]) -> None:
        self.request("READING", poor, attention, meditation, *bands)

    def listen(self, listener: Listener) -> None:
        self._listeners.append(listener)

    def subscribe(self, *topics: str) -> None:
        """Add to the topics. With none, renew them, as is needed after the board restarts."""
        self.request("SUBSCRIBE", *sorted(self._topics.union(topics)))
        self._topics.update(topics)

    def close(self) -> None:
        self._closing.set()
        if self._reader:
            self._reader.join()
            self._reader = None
            with self._lock:
                with suppress(OSError):
                    self._serial.rts = False  # RTS without DTR would reset an ESP32
                with suppress(OSError):
                    self._serial.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
