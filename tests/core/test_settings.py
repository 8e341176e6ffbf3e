import json

import pytest

from cerebro_core.settings import Settings, loads


def test_a_file_without_a_version_is_version_1_and_absent_keys_take_defaults():
    settings = loads(b'\xef\xbb\xbf{"frame_rate_hz": 60,\r\n "note": "mine"}')
    assert (settings.get("frame_rate_hz"), settings.get("output"), settings.get("tens")) == (60, "panel", {})
    assert json.loads(settings.dumps()) == {"version": 1, "frame_rate_hz": 60, "note": "mine"}


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (b"", "not a JSON object"),
        (b'{"tens": {"off_us": [10', "not a JSON object"),
        (b"[]", "not a JSON object"),
        (b"\xff\xfe{\x00}\x00", "UTF-8"),
        (b" " * 5000 + b"{}", "longer"),
        (b'{"version": 2}', "newer"),
        (b'{"frame_rate_hz": 250}', "frame_rate_hz must"),
        (b'{"frame_rate_hz": true}', "frame_rate_hz must"),
        (b'{"sliders": 3}', "must be an object"),
        (b'{"tens": {"lease_ms": 501}}', "lease_ms"),
    ],
)
def test_damage_is_named(text, reason):
    with pytest.raises(ValueError, match=reason):
        loads(text)


def test_a_change_gives_new_settings_and_none_restores_the_default():
    first = Settings({"tgam": {"baud": 9600}})
    second = first.changed("tgam.raw", True)
    assert (first.get("tgam.raw"), second.get("tgam.raw"), second.get("tgam.baud")) == (False, True, 9600)
    assert second.changed("tgam.baud", None).get("tgam.baud") == 0
    with pytest.raises(ValueError, match="no such setting"):
        first.changed("frame_rate", 60)
