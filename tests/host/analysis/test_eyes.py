import csv
import json
from dataclasses import replace

import numpy as np
import pytest

from cerebro.analysis.eyes.calibration import METHODS, calibrate
from cerebro.analysis.eyes.detector import Decision, Detector, Evidence
from cerebro.analysis.eyes.scoring import Score, score
from cerebro.errors import CerebroError
from cerebro.events import Chunk, Device, Stream
from cerebro.files.read import read
from cerebro.files.write import write
from cerebro.recording import Recording
from support.eyes import eeg_of
from support.scripted import MUSE_EEG
from tools.bench.eyes import halves, load_people, means


@pytest.fixture(scope="module")
def calibration():
    return calibrate(eeg_of(False, 20), eeg_of(True, 20))


def decide(calibration, eeg):
    return list(Detector(calibration).feed(eeg))


def votes(decisions):
    return np.array([decision.vote for decision in decisions])


@pytest.mark.parametrize("method", METHODS)
def test_changing_later_samples_changes_no_earlier_decision(method):
    opened, closed = eeg_of(False, 34), eeg_of(True, 34)
    before = score(opened, closed, method)
    opened.data[30 * 256 :] = closed.data[30 * 256 :]
    after = score(opened, closed, method)
    earlier = sum(decision.time < 30.1 for decision in before.opened)
    assert after.opened[:earlier] == before.opened[:earlier]
    assert after.opened[-1].alarm and not before.opened[-1].alarm
    assert after.closed == before.closed


def test_the_same_samples_get_the_same_decisions_in_either_file():
    opened, closed = eeg_of(False, 30), eeg_of(True, 30)
    opened.data[22 * 256 :] = closed.data[22 * 256 :]
    result = score(opened, closed)
    assert result.opened == result.closed


def test_live_packets_give_the_decisions_of_a_whole_file(calibration):
    eeg, detector = eeg_of(True, 6, seed=1), Detector(calibration)
    packets = [
        Chunk(eeg.stream, eeg.times[at : at + 12], eeg.data[at : at + 12]) for at in range(0, len(eeg), 12)
    ]
    live = [decision for packet in packets for decision in detector.feed(packet)]
    assert np.allclose(np.array(live, dtype=float), np.array(decide(calibration, eeg), dtype=float))


def test_offset_drift_hum_and_gain_do_not_pass_for_closed_eyes(calibration):
    eeg = eeg_of(False, 10, seed=1)
    times = eeg.times[:, None]
    spoilt = replace(eeg, data=eeg.data + 4000 + 20 * times + 200 * np.sin(2 * np.pi * 50.03 * times))
    clean = votes(decide(calibration, eeg))
    assert np.allclose(votes(decide(calibration, spoilt)), clean, atol=0.1)
    assert np.all(votes(decide(calibration, replace(eeg, data=eeg.data * [3, 1, 2, 3, 1]))) <= clean + 1e-4)


@pytest.mark.parametrize(
    "stream",
    [
        Stream("eeg", ("Fp1",), 512),
        Stream("eeg", ("left", "right"), 250),
        Stream("eeg", ("O1", "O2"), 64),
        Stream("eeg", ("O1", "Cz"), 199.7),
        Stream("eeg", (*(f"E{number}" for number in range(39)), "Oz"), 128),
    ],
    ids=lambda stream: f"{len(stream.labels)} at {stream.rate_hz}",
)
def test_any_channels_and_rate_will_do(stream):
    result = score(eeg_of(False, 33, stream), eeg_of(True, 33, stream))
    assert result.balanced_accuracy > 0.9
    assert (result.closures_caught, result.false_alarms) == (1, 0)


@pytest.mark.parametrize("dead", [np.nan, 0.0])
def test_a_dead_electrode_is_left_out(dead):
    opened, closed = eeg_of(False, 30), eeg_of(True, 30)
    opened.data[:, 0] = closed.data[:, 0] = dead
    result = score(opened, closed)
    assert result.calibration.columns == [1, 2, 3]
    assert result.balanced_accuracy > 0.9


@pytest.mark.parametrize("fault", ["nan", "infinite", "flat", "jump"])
def test_a_fault_in_the_signal_ends_the_alarm_until_there_is_new_evidence(calibration, fault):
    eeg = eeg_of(True, 16, seed=1)
    if fault == "jump":
        eeg.times[6 * 256 :] += 3
    else:
        eeg.data[6 * 256 : 9 * 256] = {"nan": np.nan, "infinite": np.inf, "flat": 800}[fault]
    decisions = decide(calibration, eeg)
    alarms = [decision.time for decision in decisions if decision.alarm]
    assert min(alarms) < 6 and max(alarms) > 15
    assert not [time for time in alarms if 8.1 < time < 10]


def test_one_lost_packet_keeps_the_alarm_but_is_told(calibration):
    eeg = eeg_of(True, 8, seed=1)
    eeg.data[7 * 256 : 7 * 256 + 12] = np.nan
    last = decide(calibration, eeg)[-1]
    assert last.alarm and not last.whole


def test_clearer_votes_raise_the_alarm_sooner_but_never_at_once():
    def steps(vote):
        evidence = Evidence(sequential=True)
        return next(step for step in range(1, 99) if evidence.weigh(0, vote, True).alarm)

    assert 7 <= steps(100) < steps(1) < steps(0.5)


def test_a_calibration_in_which_the_eyes_never_closed_is_refused_tens(calibration):
    assert calibration.separation.trusted
    assert not calibrate(eeg_of(False, 20), eeg_of(False, 20, seed=1)).separation.trusted


def test_a_calibration_the_wrong_way_round_is_refused_tens():
    separation = calibrate(eeg_of(True, 20), eeg_of(False, 20)).separation
    assert not separation.trusted
    assert "alpha did not rise" in replace(separation, accuracy=1).describe()


@pytest.mark.parametrize(
    ("closed", "cause"),
    [
        (eeg_of(True, 23), "closed recording is too short"),
        (eeg_of(True, 30, Stream("eeg", ("Fp1",), 256)), "differ in channels.*TP9.* against Fp1 at 256 Hz"),
        (eeg_of(False, 30), "the same samples"),
        (eeg_of(True, 30, replace(MUSE_EEG, rate_hz=10)), "64 Hz or more"),
        (replace(eeg_of(True, 30), data=np.zeros((30 * 256, 5))), "missing or flat"),
    ],
)
def test_recordings_that_cannot_be_scored_are_refused_with_the_cause(closed, cause):
    with pytest.raises(CerebroError, match=cause):
        score(eeg_of(False, 30), closed)


def test_the_figures_count_what_they_say(calibration):
    opened = [Decision(0, closed=step < 30, alarm=step in (0, 1, 9)) for step in range(300)]
    closed = [Decision(0, vote=2 if step < 50 else -2, closed=step < 50) for step in range(100)]
    assert means([Score(calibration, opened, closed)]) == pytest.approx([0.7, 2, 0.5, 0.01])


@pytest.mark.parametrize(
    ("headset", "every", "least", "most"),
    [("epoc", 5, (0.97, 0.95), (0.2, 0.01)), ("muse", 3, (0.8, 0.8), (0.9, 0.15))],
)
def test_a_share_of_the_real_people_scores_as_before(data, headset, every, least, most):
    people = list(load_people(data / "eyes" / headset).values())[::every]
    accuracy, false_alarms, caught, share = means([score(*pair) for pair in people])
    assert accuracy >= least[0] and caught >= least[1]
    assert false_alarms <= most[0] and share <= most[1]
    shams = [score(*halves(opened)) for opened, _ in people]
    assert means(shams)[0] < 0.7
    assert not any(sham.calibration.separation.trusted for sham in shams)


def test_blinking_after_calibrating_on_a_stare_cannot_stimulate(data):
    staring, closed = (
        read(data / "eyes" / "blinking" / name).stream() for name in ("staring.csv", "closed.csv")
    )
    assert not score(staring, closed).calibration.separation.trusted


@pytest.mark.parametrize(("method", "first"), [("alpha", 24), ("svm", 23)])
def test_wake_score_writes_a_row_for_each_decision(cli, data, tmp_path, method, first):
    opened, closed = (data / "eyes" / "epoc" / f"p04_{state}.edf" for state in ("open", "closed"))
    words = ["wake-score", "--open", opened, "--closed", closed, "--method", method]
    result = cli(*words, "--decisions", tmp_path / "out.csv", "--json")
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text(encoding="utf-8").splitlines()))
    assert list(rows[0]) == ["state", "time", "closed", "alarm"]
    hits = []
    for state, answer in (("open", "0"), ("closed", "1")):
        times = [float(row["time"]) for row in rows if row["state"] == state]
        assert times == pytest.approx(first + 0.2 * np.arange(len(times)))
        hits.append(np.mean([row["closed"] == answer for row in rows if row["state"] == state]))
    assert json.loads(result.out)["balanced_accuracy"] == pytest.approx(np.mean(hits))
    assert np.mean(hits) > 0.9
    assert "already exists" in cli(*words, "--decisions", tmp_path / "out.csv").err


@pytest.fixture
def wake_score(cli, tmp_path):
    def run(opened, closed):
        for name, eeg in (("open", opened), ("closed", closed)):
            write(Recording(Device("muse", "Muse"), {eeg.stream.name: eeg}), tmp_path / f"{name}.edf")
        return cli("wake-score", "--open", tmp_path / "open.edf", "--closed", tmp_path / "closed.edf")

    return run


def test_wake_score_asks_whether_swapped_recordings_are_swapped(wake_score):
    opened, closed = eeg_of(False, 26), eeg_of(True, 26)
    assert wake_score(opened, closed).err == ""
    assert "swapped" in wake_score(closed, opened).err


def test_wake_score_tells_when_a_dead_signal_is_why_nothing_alarms(wake_score):
    opened = eeg_of(False, 26)
    opened.data[21 * 256 :] = 0
    result = wake_score(opened, eeg_of(True, 26))
    assert result.code == 0 and "100% of the open recording's windows have no usable signal" in result.err


def test_wake_score_names_the_file_without_raw_eeg(wake_score):
    motion = Chunk(Stream("acc", ("X",), 50, "g"), np.arange(100) / 50, np.ones((100, 1)))
    assert "closed.edf holds no raw EEG" in wake_score(eeg_of(False, 26), motion).err
