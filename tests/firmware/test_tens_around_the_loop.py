import pytest

from cerebro.board.client import Board, BoardRefused
from cerebro.sim.board import VirtualBoard
from support.waiting import wait_until

CALIBRATED = {"off_us": [1000, 1000], "max_us": [1500, 1500]}


def test_no_signal_can_move_onto_the_relays_pin_nor_the_relay_onto_anothers():
    with VirtualBoard({"pins": {"cutoff": 9, "strip": 8}}) as virtual, Board.open(virtual.port) as board:
        for key, pin in [("pins.panel_de", 20), ("pins.cutoff", 7)]:
            with pytest.raises(BoardRefused, match="never trades"):
                board.set(key, pin)


def test_an_exception_keeps_the_first_fault():
    with VirtualBoard({"tens": CALIBRATED}) as virtual, Board.open(virtual.port) as board:
        virtual.set_stop_switch(closed=False)
        wait_until(lambda: board.status()["fault"] == "stop_switch")
        virtual.set_stop_switch(closed=True)
        wait_until(lambda: virtual.happenings("input")[-1].value == ("stop", 0))
        virtual.inject("exception")
        wait_until(lambda: board.status()["crashes"] == "1")
        assert board.status()["fault"] == "stop_switch"
