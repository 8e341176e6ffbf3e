import binascii
import random

import pytest

from cerebro_core.link import LineReader, crc16, encode_line


def read(data):
    reader = LineReader()
    return [line for byte in data if (line := reader.take(byte))], reader.bad_lines


def test_the_crc_is_ccitt_false():
    data = random.Random(0).randbytes(500)
    assert crc16(data) == binascii.crc_hqx(data, 0xFFFF)
    assert encode_line(1, "HELLO") == b"@1 HELLO*7DF0\n"


def test_noise_a_cut_line_and_crlf_do_not_hide_a_sound_line():
    assert read(b"ets Jun 8\xff\r\n@7 LEV@1 HELLO*7DF0\r\n>>> ") == ([(1, "HELLO")], 1)


def test_a_seq_may_be_as_long_as_a_unix_time():
    assert read(encode_line(1_800_000_000_000, "STOP")) == ([(1_800_000_000_000, "STOP")], 0)


def test_no_single_changed_bit_gives_another_line():
    line = encode_line(12, "LEVEL 10 20")
    for at in range(len(line) - 1):
        for bit in range(8):
            assert read(line[:at] + bytes([line[at] ^ 1 << bit]) + line[at + 1 :])[0] == []


def test_200_bytes_is_the_longest_line():
    assert read(longest := encode_line(1, "x" * 191)) == ([(1, "x" * 191)], 0) and len(longest) == 200
    with pytest.raises(ValueError):
        encode_line(1, "x" * 192)
    body = b"1 " + b"x" * 192
    assert read(b"@%s*%04X\n" % (body, crc16(body))) == ([], 1)
