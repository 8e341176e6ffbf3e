import threading

import numpy as np
import pytest

import cerebro
from cerebro.errors import CerebroError, CerebroWarning
from cerebro.events import Marker, Stream
from cerebro.outputs.fanout import Fanout
from cerebro.session import Session
from support.scripted import MUSE_EEG, Collector, ScriptedSource, chunk_of
from support.waiting import wait_until

NOISE = chunk_of(MUSE_EEG, np.random.default_rng(0).normal(0, 10, (512, 5)))


class Stuck(Collector):
    def __init__(self, lossless):
        super().__init__(lossless)
        self.released = threading.Event()

    def write(self, events):
        self.released.wait()
        super().write(events)


class Broken(Collector):
    def write(self, events):
        raise OSError("No space left on device")


def test_a_stuck_output_delays_no_other_and_only_a_lossless_one_keeps_everything():
    fanout, lively, recorder, viewer = Fanout(), Collector(lossless=True), Stuck(True), Stuck(False)
    for output in (recorder, viewer, lively):
        fanout.add(output)
    markers = [Marker(index, "x") for index in range(5000)]
    for marker in markers:
        fanout.publish([marker])
    wait_until(lambda: lively.events == markers)
    recorder.released.set()
    viewer.released.set()
    fanout.close()
    assert recorder.events == markers
    assert len(viewer.events) < len(markers) and viewer.events[-1] == markers[-1]


def test_a_failed_output_is_reported_and_closed_while_the_others_go_on():
    fanout, broken, sound = Fanout(), Broken(), Collector()
    fanout.add(broken)
    fanout.add(sound)
    with pytest.warns(CerebroWarning, match="No space"):
        fanout.publish([Marker(0, "a")])
        wait_until(lambda: broken.closed)
    assert not fanout.all_failed
    fanout.publish([Marker(1, "b")])
    with pytest.raises(CerebroError, match="No space"):
        fanout.close()
    assert [marker.text for marker in sound.events] == ["a", "b"]


def test_derived_signals_reach_viewers_but_not_recordings():
    viewer, recorder = Collector(), Collector(lossless=True)
    with Session(ScriptedSource([MUSE_EEG], [NOISE]).start()) as session:
        session.add(viewer)
        session.add(recorder)
        session.run()
    assert {event.stream.name for event in viewer.events} == set(session.streams) > {"eeg", "focus"}
    assert recorder.events == [NOISE]


def test_with_no_listener_only_contact_is_derived():
    class Deaf(Collector):
        wants_signals = False

    with Session(ScriptedSource([MUSE_EEG], [NOISE]).start()) as session:
        session.add(output := Deaf())
        session.run()
    assert {event.stream.name for event in output.events} == {"eeg", "contact"}


def test_the_headsets_own_off_head_report_overrules_a_quiet_signal():
    quality = Stream("quality", MUSE_EEG.labels[:4], 0, "counts")
    source = ScriptedSource([MUSE_EEG, quality], [chunk_of(quality, [[450, 0, 450, 450]]), NOISE])
    with Session(source.start()) as session:
        session.add(viewer := Collector())
        session.run()
    contact = [event for event in viewer.events if event.stream.name == "contact"][-1]
    assert (contact.data[0] > 0).tolist() == [True, False, True, True]


@pytest.mark.parametrize(("device", "usable"), [("epoc", False), ("epocplus", True), ("epocx", True)])
def test_a_quality_of_zero_means_off_the_head_only_on_a_14_bit_emotiv(device, usable):
    with cerebro.open(f"sim:{device}") as headset:
        eeg, quality = headset.streams["eeg"], headset.streams["quality"]
    noise = chunk_of(eeg, np.random.default_rng(0).normal(4200, 10, (512, 14)))
    with Session(ScriptedSource([eeg, quality], [chunk_of(quality, [[0] * 14]), noise]).start()) as session:
        session.add(viewer := Collector())
        session.run()
    contact = [event for event in viewer.events if event.stream.name == "contact"][-1]
    assert (contact.data[0] > 0).tolist() == [usable] * 14


def test_a_source_that_fails_hands_over_its_data_first():
    recorder = Collector(lossless=True)
    source = ScriptedSource([MUSE_EEG], [NOISE], CerebroError("gone")).start()
    with pytest.raises(CerebroError, match="gone"), Session(source) as session:
        session.add(recorder)
        session.run()
    assert recorder.events == [NOISE] and recorder.closed


def test_a_table_with_no_times_plays_at_the_rate_that_it_asks_for(cli, tmp_path):
    (table := tmp_path / "in.csv").write_text("O1,O2\n" + "1.5,2.5\n" * 32, "ascii")
    assert "--rate" in cli("stream", table).err
    assert cli("stream", table, "--rate", 128, "--record", tmp_path / "out.csv").code == 0
    played = cerebro.read(tmp_path / "out.csv").stream()
    assert (len(played), played.stream.rate_hz) == (32, 128)
    assert cli("stream", "sim", "--rate", 128).code == 2


@pytest.mark.parametrize("source", ["lsl", __file__], ids=["lsl", "file"])
def test_a_source_with_no_packets_refuses_to_make_an_empty_capture(cli, tmp_path, source):
    result = cli("stream", source, "--capture", tmp_path / "out.txt")
    assert result.code == 2 and "--record" in result.err and not list(tmp_path.iterdir())


def test_an_unknown_source_lists_the_known_ones():
    with pytest.raises(CerebroError, match=r"neither a file nor a source.*muse\[:NAME\]"):
        cerebro.open("mues")
