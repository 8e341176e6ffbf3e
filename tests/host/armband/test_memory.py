"""Among these are bmhack's faults in decoding, one test each."""

import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cerebro.armband.memory import decode_memory
from cerebro.armband.units import measure
from cerebro.sim.armband import USUAL_LAYOUT, layout_record, session_records

START = 1_700_000_000
HEADER, ROW = 650, 46
TAIL = b"\xff" * 100


def image(rows=5, layout=USUAL_LAYOUT, **columns):
    return layout_record(layout) + session_records(START, {"PEDO3": np.arange(rows), **columns}, layout)


def inserted(record, after_rows):
    at = HEADER + after_rows * ROW
    return image()[:at] + record + image()[at:] + TAIL


def test_values_are_twelve_bits_with_the_high_nibble_first():
    memory = image(1)[: HEADER + ROW - 9] + bytes.fromhex("13 13 20 34 08 C5 8E 0E BF") + TAIL
    [session] = decode_memory(memory).sessions
    names = ["FCOUNT", "F0CROSS", "FWPEAKS", "MOVGSR", "EE"]
    assert [session.counts(name)[0] for name in names] == [306, 52, 140, 1422, 235]


@pytest.mark.parametrize("kind", [0x77, 0x04, 0xFF])
def test_an_unknown_record_or_an_early_end_keeps_earlier_rows_and_gives_the_offset(kind):
    decoded = decode_memory(inserted(bytes([kind]), 3))
    assert decoded.sessions[0].counts("PEDO3").tolist() == [0, 1, 2]
    assert f"0x{kind:02X} at offset {HEADER + 3 * ROW}" in decoded.problem


@pytest.mark.parametrize("memory", [layout_record() + TAIL, TAIL])
def test_a_device_with_no_sessions_decodes_to_nothing(memory):
    decoded = decode_memory(memory)
    assert (decoded.sessions, decoded.problem) == ([], "")


@pytest.mark.parametrize(
    "record",
    [
        struct.pack("<BHII", 0x35, 5, 1, START + 137),
        struct.pack("<BI", 0x30, START + 137),
        struct.pack("<BI", 0x03, START + 137),
        layout_record(),
    ],
)
def test_only_a_session_start_sets_the_time(record):
    decoded = decode_memory(inserted(record, 2))
    assert (decoded.sessions[0].times - START).tolist() == [0, 60, 120, 180, 240]
    assert not decoded.problem


def test_sizes_and_intervals_come_from_the_stored_layout():
    layout = [(480, ["EE", "HRATE", "PEDO3"])]
    [session] = decode_memory(image(4, layout, EE=np.full(4, 232))).sessions
    assert (session.times - START).tolist() == [0, 15, 30, 45]
    assert session.counts("PEDO3").tolist() == [0, 1, 2, 3]
    assert measure(session, "kcal_est").sum() == pytest.approx(2)


def test_each_record_type_keeps_its_own_interval():
    layout = [(960, ["PEDO3"]), (1920, ["EE"])]
    [session] = decode_memory(image(4, layout, EE=np.arange(4) + 100)).sessions
    assert session.counts("PEDO3").tolist() == [0, 1, 2, 3]
    assert session.counts("EE").tolist() == [100, 4095, 102, 4095]


def test_a_cut_anywhere_gives_every_whole_row_and_a_warning():
    whole = image()
    for cut in range(HEADER, HEADER + 5 * ROW):
        decoded = decode_memory(whole[:cut])
        assert sum(map(len, decoded.sessions)) == (cut - HEADER) // ROW
        assert "cut short" in decoded.problem and "offset" in decoded.problem


def test_a_last_row_that_ends_in_ff_is_not_taken_for_erased_flash():
    decoded = decode_memory(image(2, EE=np.full(2, 4095))[:-5] + TAIL)
    assert len(decoded.sessions[0]) == 2 and not decoded.problem


def test_units_match_the_steps_in_vendor_exports():
    counts = np.array([2048, 2200, 2500, 4095, 0])
    [session] = decode_memory(image(MOVTSKIN=counts, MOVACCLO=counts)).sessions
    celsius = [25.0102, 28.1545, 34.7061, np.nan, np.nan]
    assert measure(session, "skin_temp_c_est") == pytest.approx(celsius, abs=1e-4, nan_ok=True)
    assert measure(session, "acc_longitudinal_g_est")[[0, 2]] == pytest.approx([0, 1.1], abs=0.01)


@settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(st.dictionaries(st.integers(0, HEADER + 5 * ROW), st.integers(0, 255), max_size=12))
def test_a_damaged_image_never_crashes_the_decoder(damage):
    memory = bytearray(image())
    for at, byte in damage.items():
        memory[at] = byte
    assert all(len(session) for session in decode_memory(bytes(memory)).sessions)
