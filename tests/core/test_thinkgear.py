import json
import random
import struct

import pytest

from cerebro_core.baud import BaudFinder
from cerebro_core.thinkgear import Parser, encode_packet

BANDS = b"\x83\x18" + b"".join(power.to_bytes(3) for power in (1, 2, 3, 4, 5, 6, 0xAAAAAA, 0xFFFFFF))
SUMMARY = encode_packet(b"\x02\x1a" + BANDS + b"\x04\x0d\x05\x3d")
READING = [26, 13, 61, 1, 2, 3, 4, 5, 6, 0xAAAAAA, 0xFFFFFF]


def parse(data, size=None):
    found = []
    parser = Parser(
        found.append, lambda reading: found.append(reading.values()), lambda *row: found.append(row)
    )
    for at in range(0, len(data), size or len(data)):
        parser.feed(data[at : at + (size or len(data))])
    parser.flush()
    return found


def raw(sample):
    return encode_packet(b"\x80\x02" + sample.to_bytes(2, signed=True))


@pytest.mark.parametrize("size", [None, 1, 5])
@pytest.mark.parametrize(
    ("data", "found"),
    [
        (encode_packet(b"\x05\x3d\x04\x0d" + BANDS + b"\x02\x1a"), [READING]),
        (b"\xaa\xaa\xaa" + SUMMARY, [READING]),
        (raw(-1) + raw(-32768) + raw(32767) + raw(-21846), [-1, -32768, 32767, -21846]),
        (encode_packet(b"\x55\x55\x04\x63\x80\x02\xff\xfe\x01\x7e"), [(2, 4, 99), -2, (0, 1, 126)]),
        (encode_packet(b"\xba\x04") + encode_packet(b"\x80\x02\x01") + encode_packet(b"\x04") + raw(7), [7]),
        (encode_packet(b"\xd0\x02\x12\x34") + encode_packet(b"\xd3\x00"), [(0, 0xD0, 0x1234), (0, 0xD3, 0)]),
        (encode_packet(b"") + encode_packet(b"\x90\xa7" + bytes(167)) + raw(1), [(0, 0x90, 0), 1]),
        (SUMMARY[:20] + SUMMARY, [READING]),
        (b"\xaa\xaa\xa9" + SUMMARY, [READING]),
        (b"\xaa\xaa\xab" + raw(3), [3]),
        (raw(211)[:-1] + raw(5), [211, 5]),  # its checksum is 0xAA
    ],
)
def test_the_protocols_corners(data, found, size):
    assert parse(data, size) == found


def test_a_pause_in_mid_packet_loses_nothing():
    found = []
    parser = Parser(found.append, lambda reading: found.append(reading.values()))
    for byte in SUMMARY:
        parser.feed(bytes([byte]))
        parser.flush()
    assert found == [READING]


def test_float_bands_become_whole_numbers_within_range():
    packet = encode_packet(b"\x81\x20" + struct.pack(">8f", 0, 0.9, 1, 1234.5, -5, 1e7, 1e30, float("inf")))
    assert parse(packet)[0][3:] == [0, 0, 1, 1234, 0, 10_000_000, 0xFFFFFF, 0xFFFFFF]


def test_the_published_examples(data):
    examples = json.loads((data / "thinkgear" / "example_packets.json").read_text(encoding="utf-8"))
    long, short, *overrunning = (parse(bytes.fromhex(example["hex"])) for example in examples)
    assert long == [[0, 13, 61, 148, 66, 11, 100, 77, 61, 7, 5]]
    assert short == [(0, 1, 126), [32, 18, 96, *[0] * 8]]
    assert overrunning == [[], []]


def test_damage_never_costs_the_next_good_packet():
    chance = random.Random(1)
    for _ in range(3000):
        victim = bytearray(chance.choice([SUMMARY, raw(chance.randrange(-2048, 2048))]))
        at = chance.randrange(len(victim))
        victim[at : at + chance.choice([0, 1, 1, 40])] = chance.randbytes(chance.randrange(3))
        following = [chance.randrange(-2048, 2048) for _ in range(30)]
        found = parse(bytes(victim) + b"".join(map(raw, following)), chance.choice([None, 1, 13]))
        assert found[-30:] == following, victim.hex()


def test_the_baud_finder_leaves_noise_stays_with_packets_and_waits_out_silence():
    finder = BaudFinder(0)
    assert [finder.step(100, 90, False) for _ in range(5)] == [False] * 4 + [True]
    assert finder.baud == 57600
    assert not any(finder.step(100, 400, True) for _ in range(100))
    assert not any(finder.step(100, 0, False) for _ in range(70))
    assert (finder.baud, finder.found) == (57600, False)
    assert any(finder.step(100, 4, False) for _ in range(14)) and finder.baud == 9600


def test_a_fixed_baud_rate_is_never_left():
    finder = BaudFinder(57600)
    assert not any(finder.step(100, 90, False) for _ in range(200))
