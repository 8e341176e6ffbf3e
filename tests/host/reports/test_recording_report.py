import numpy as np
import pytest

from cerebro.events import Device, Marker
from cerebro.recording import Recording
from cerebro.reports.recording import find_gaps, write_report
from support.scripted import MUSE_EEG, chunk_of


def noise(samples):
    return chunk_of(MUSE_EEG, np.random.default_rng(0).normal(0, 10, (samples, 5)))


def test_lost_samples_and_jumps_are_both_gaps(tmp_path):
    eeg = noise(2560)
    eeg.data[256:512] = np.nan
    eeg.times[1280:] += 60
    assert np.ravel(find_gaps(eeg)) == pytest.approx([1, 2, 5, 65])
    write_report(Recording(Device("muse", "<i>"), {"eeg": eeg}, [Marker(1, "<script>")]), tmp_path / "r.html")
    html = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "61.00 s" in html and html.count("<img") == 4 and "<script" not in html and "<i>" not in html


@pytest.mark.parametrize(("samples", "value"), [(0, 0), (2, 0), (600, 0), (600, np.nan)])
def test_empty_short_flat_and_lost_recordings_still_give_a_page(tmp_path, samples, value):
    eeg = noise(samples)
    eeg.data[:] = value
    write_report(Recording(Device("muse"), {"eeg": eeg}), tmp_path / "r.html")
    assert f"<td>{samples}</td>" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_info_writes_the_report_of_a_real_recording(cli, data, tmp_path):
    assert cli("info", data / "eyes" / "blinking" / "blinking.csv", "--report", tmp_path / "r.html").code == 0
    assert "Focus" in (tmp_path / "r.html").read_text(encoding="utf-8")
