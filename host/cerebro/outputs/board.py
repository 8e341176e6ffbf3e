"""Drives the board's lights from any headset."""

import math
import warnings
from collections.abc import Iterable, Sequence

import numpy as np

from cerebro import clock
from cerebro.board.client import Board, BoardError
from cerebro.errors import CerebroError, CerebroWarning
from cerebro.events import Chunk, Event, Stream
from cerebro.outputs.fanout import Output

_RETRY_S = 1.0
_STALE_S = 1.5


class BoardOutput(Output):
    """Given a port, it owns the link and reopens it after an unplugging. Given a Board, it only borrows it."""

    name = "the board"

    def __init__(self, board: Board | str, streams: Iterable[Stream]) -> None:
        names = {stream.name for stream in streams if stream.labels[:1] == ("poor_signal",)}
        if not names:
            raise CerebroError(
                "The board needs EEG at 64 Hz or more, or a TGAM's bands; this source has neither."
            )
        self._stream_name = "reading" if "reading" in names else names.pop()
        self._port = board if isinstance(board, str) else None
        self.board: Board | None = Board.open(board) if isinstance(board, str) else board
        self._tried_at = -math.inf

    def write(self, events: Sequence[Event]) -> None:
        chunks = [e for e in events if isinstance(e, Chunk) and e.stream.name == self._stream_name and len(e)]
        if not chunks or clock.now() - chunks[-1].times[-1] > _STALE_S:
            return
        row = np.nan_to_num(chunks[-1].data[-1]).clip(0, 2**24 - 1)
        poor, attention, meditation, *bands = (round(value) for value in row.tolist())
        if self.board is None and clock.now() - self._tried_at < _RETRY_S:
            return
        try:
            self.board = self.board or Board.open(self._port)
            self.board.push_reading(poor, attention, meditation, bands)
        except BoardError as error:
            self._tried_at = clock.now()
            if self._port is not None and self.board is not None:
                warnings.warn(f"{error} Trying again until it is back.", CerebroWarning, stacklevel=1)
                self.close()

    def close(self) -> None:
        if self._port is not None and self.board is not None:
            self.board.close()
            self.board = None
