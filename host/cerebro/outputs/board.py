"""Drives the board's lights from any headset."""

import warnings
from collections.abc import Iterable, Sequence

import numpy as np

from cerebro import clock
from cerebro.board.client import Board, BoardError
from cerebro.errors import CerebroError, CerebroWarning
from cerebro.events import Chunk, Event, Stream
from cerebro.outputs.fanout import Output
from cerebro_core.reading import MOST_POWER

_RETRY_S = 1.0
_STALE_S = 1.5


class BoardOutput(Output):
    """Reopens the link after an unplugging. Whoever opened the board closes it."""

    name = "the board"

    def __init__(self, board: Board, streams: Iterable[Stream]) -> None:
        names = {stream.name for stream in streams if stream.labels[:1] == ("poor_signal",)}
        if not names:
            raise CerebroError(
                "The board needs EEG at 64 Hz or more, or a TGAM's bands; this source has neither."
            )
        self._stream_name = "reading" if "reading" in names else names.pop()
        self._board = board
        self._failed_at: float | None = None

    def write(self, events: Sequence[Event]) -> None:
        chunks = [e for e in events if isinstance(e, Chunk) and e.stream.name == self._stream_name and len(e)]
        if not chunks or clock.now() - chunks[-1].times[-1] > _STALE_S:
            return
        row = np.nan_to_num(chunks[-1].data[-1]).clip(0, MOST_POWER)
        poor, attention, meditation, *bands = (round(value) for value in row.tolist())
        try:
            if self._failed_at is not None:
                if clock.now() - self._failed_at < _RETRY_S:
                    return
                self._board.reopen()
            self._board.push_reading(poor, attention, meditation, bands)
            self._failed_at = None
        except BoardError as error:
            if self._failed_at is None:
                warnings.warn(f"{error} Trying again until it is back.", CerebroWarning, stacklevel=1)
            self._failed_at = clock.now()

    def close(self) -> None:
        """The lights go red by themselves once the readings stop."""
