"""What the page shows of a board, and the one thing that it may ask of it."""

import threading
from typing import Any

from cerebro.board.client import Board, BoardError
from cerebro.board.monitor import Watcher
from cerebro.errors import CerebroError

_RENEW_S = 0.5


class BoardView:
    """Whoever opened the board reopens and closes it."""

    def __init__(self, board: Board) -> None:
        self._board = board
        self._watcher = Watcher(board)
        self._linked = True
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._renew, name="board view", daemon=True)
        self._thread.start()

    def _renew(self) -> None:
        """A board that restarts forgets the subscription, and one that is gone is noticed."""
        while not self._closing.wait(_RENEW_S):
            try:
                self._board.subscribe()
                self._linked = True
            except BoardError:
                self._linked = False
                self._watcher.tens = {}  # an old "disarmed" must not pass for news

    def state(self) -> dict[str, Any]:
        watcher = self._watcher
        return {
            "name": self._board.hello.get("board", ""),
            "linked": self._linked,
            "pixels": list(watcher.pixels),
            "sliders": watcher.sliders,
            "guard": watcher.tens,
        }

    def stop(self) -> None:
        try:
            self._board.request("STOP")
        except BoardError as error:
            raise CerebroError(f"STOP was not confirmed: open the stop switch. {error}") from error

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
