import contextlib
import json
import warnings

import numpy as np
import pytest

import cerebro
from cerebro import clock
from cerebro.errors import CerebroError, CerebroWarning
from cerebro.events import Chunk, Marker
from cerebro.files.text import Table
from cerebro.files.write import write
from support.recordings import READERS, muse_recording, read_with

HEADER = "timestamps,TP9,AF7,AF8,TP10,Right AUX,Marker0"
ROWS = [f"{1500000000 + n / 256:.3f},{n}.5,-2.25,3.0,4.0,5.0,{2 * (n == 100)}" for n in range(600)]
CLEAN = "\n".join([HEADER, *ROWS, ""])
AS_SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "code page and title": ("Müller, 3 µV\n\n" + CLEAN).encode("cp1252"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ",").encode(),
    "old Mac lines": CLEAN.replace("\n", "\r").encode(),
    "blank rows": CLEAN.replace("\n", "\r\n,,,,,,\r\n\r\n").encode(),
    "lower case": CLEAN.lower().encode(),
    "quotes": ('"' + CLEAN.replace(",", '","').replace("\n", '"\n"')[:-1]).encode(),
    "spaces": CLEAN.replace(",", " , ").encode(),
    "repeated header": "\n".join([HEADER, *ROWS[:300], HEADER, *ROWS[300:]]).encode(),
}


def read_text(tmp_path, text, **options):
    (tmp_path / "x.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    return cerebro.read(tmp_path / "x.csv", **options)


def timed(times):
    return "timestamps,TP9\n" + "".join(f"{time:.3f},{n}\n" for n, time in enumerate(times))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", AS_SAVED)
def test_a_table_as_people_save_it_reads_like_the_clean_one(tmp_path, form):
    recording = read_text(tmp_path, AS_SAVED[form])
    eeg = recording.stream()
    assert (recording.device.kind, eeg.stream.rate_hz, eeg.stream.labels[-1]) == ("muse", 256, "Right AUX")
    assert eeg.data.tolist() == [[n + 0.5, -2.25, 3, 4, 5] for n in range(600)]
    assert recording.markers == [Marker(eeg.times[100], "2")]


@pytest.mark.parametrize(
    "row",
    [
        "4.329,25;4.100;-1,5",
        "4\xa0329,25;4\xa0100;−1,5",
        '"4,329.25","4,100",-1.5',
        "４３２９．２５;4100;-1.5",
    ],
)
def test_thousands_are_not_taken_for_decimals(tmp_path, row):
    header = "Fz;Cz;Pz\n-;-;-\n" if ";" in row else "Fz,Cz,Pz\nuV,uV,uV\n"
    eeg = read_text(tmp_path, header + f"{row}\n" * 400, rate_hz=100).stream()
    assert eeg.data.tolist() == [[4329.25, 4100, -1.5]] * 400


@pytest.mark.parametrize(
    ("row", "delimiter"), [("Fri 05/06/11 05:58:37\t1\t2\t3", "\t"), ("1,5 2,5", " "), ("1, 2, 3", ",")]
)
def test_spaces_divide_cells_only_where_nothing_else_does(tmp_path, row, delimiter):
    (tmp_path / "x.txt").write_text(f"{row}\n" * 5, "utf-8")
    assert Table(tmp_path / "x.txt").delimiter == delimiter


def test_a_cut_last_line_and_a_cell_of_text_are_named(tmp_path):
    with pytest.warns(CerebroWarning) as told:
        eeg = read_text(tmp_path, CLEAN.replace(",7.5,", ",oops,")[:-12]).stream()
    assert len(eeg) == 599
    assert np.flatnonzero(np.isnan(eeg.data)).tolist() == [35]
    assert ["line 9" in str(told[0].message), "line 601" in str(told[1].message)] == [True, True]


@pytest.mark.parametrize("jitter_s", [0, 0.03])
def test_gaps_keep_their_true_times_and_jitter_goes(tmp_path, jitter_s):
    kept = np.delete(np.arange(150_000), np.r_[5000:5024, 70_000:90_000])
    late = np.random.default_rng(0).uniform(0, jitter_s, 12500)[kept // 12]
    eeg = read_text(tmp_path, timed(kept / 256.02 + late)).stream()
    present = np.isfinite(eeg.data[:, 0])
    assert eeg.stream.rate_hz == 256
    assert (np.diff(eeg.times) > 0).all()
    assert (~present).sum() == pytest.approx(24, abs=2)
    assert np.ptp(eeg.times[present] - kept / 256.02) < 0.001 + jitter_s / 3


def test_a_clock_that_is_set_back_does_not_turn_time_back(tmp_path):
    with pytest.warns(CerebroWarning, match="clock goes back"):
        eeg = read_text(tmp_path, timed(np.r_[0:2000, -5000:-3000] / 250)).stream()
    np.testing.assert_allclose(eeg.times, np.arange(4000) / 250, atol=1e-6)


@pytest.mark.parametrize("columns", [19, 17])
def test_the_bci_notes_columns_give_one_marker_for_each_tone(tmp_path, columns):
    tones = {n: 200 if n < 200 else 4000 for n in [*range(129, 142), *range(300, 313)]}
    rows = [[n + 1, tones.get(n, 0), n % 128, 103, 104, *range(8000, 8014)] for n in range(400)]
    head = "Starting MAIN\n# f(Hz) C giroX giroY F3 FC6 P7 T8 F7 F8 T7 P8 AF4 F4 AF3 O2 O1 FC5\n"
    if columns == 19:
        text = head + "".join(" ".join(f"{cell:5d}" for cell in row) + " ;\n" for row in rows)
    else:
        text = "".join(" ".join(map(str, [row[1], *row[3:]])) + "\n" for row in rows)
    recording = read_text(tmp_path, text)
    eeg = recording.stream()
    assert (recording.device.kind, eeg.stream.rate_hz, eeg.stream.labels[:2]) == ("epoc", 128, ("F3", "FC6"))
    assert eeg.data[0, -1] == pytest.approx(8013 * 0.51)
    assert recording.markers == [Marker(129 / 128, "200"), Marker(300 / 128, "4000")]
    assert recording.stream("gyro").data[0].tolist() == [103, 104]


def test_mind_monitor_at_full_rate_is_eeg_though_its_times_come_in_bursts(tmp_path):
    rows = [f"2024-03-01 10:00:{n // 12 * 12 / 256:06.3f},{n // 26},{n},2,3,4," for n in range(3000)]
    rows.insert(1200, "2024-03-01 10:00:04.688,,,,,,/muse/elements/blink")
    header = "TimeStamp,Delta_TP9,RAW_TP9,RAW_AF7,RAW_AF8,RAW_TP10,Elements"
    recording = read_text(tmp_path, "\n".join([header, *rows]))
    assert recording.stream().stream.rate_hz == 256
    assert recording.stream().data[:, 0].tolist() == list(range(3000))
    assert (len(recording.stream("bands")), recording.markers) == (
        116,
        [Marker(4.688, "/muse/elements/blink")],
    )


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (b"", "is empty"),
        (b"Dear diary,\nnothing today.\n", "no rows of numbers"),
        (b"1.5," * 10**6, "line of over 65536"),
        ((b"1.5," * 600 + b"\n") * 3, "limit is 512"),
        (b"PK\x03\x04", "zip archive"),
        (b"0       " + b" " * 100, "ends inside its header"),
        (b"XDF:" + b"\xfe" * 50, "XDF|no samples"),
        (b"Fz,Cz\n1.5,2\n3,4\n", "--rate"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
@pytest.mark.filterwarnings("ignore::cerebro.errors.CerebroWarning")
def test_what_cannot_be_read_is_refused_by_name(tmp_path, content, reason):
    with pytest.raises(CerebroError, match=reason):
        read_text(tmp_path, content)


@pytest.mark.parametrize("suffix", [".edf", ".bdf", ".csv"])
def test_damage_gives_a_recording_or_a_clear_error(tmp_path, suffix):
    random, path = np.random.default_rng(0), tmp_path / f"x{suffix}"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", CerebroWarning)
        write(muse_recording(1.2), path)
        whole, opened = np.frombuffer(path.read_bytes(), np.uint8), 0
        for _ in range(40):
            damaged = whole[: random.integers(len(whole) // 2, 2 * len(whole))].copy()
            damaged[random.integers(0, 4000, 4)] = random.choice(list(b'09-.e ,\n"\x00\xff'), 4)
            path.write_bytes(damaged.tobytes())
            with contextlib.suppress(CerebroError):
                opened += bool(cerebro.read(path).streams)
    assert opened > 8


def test_an_edf_that_is_cut_short_gives_its_whole_records(tmp_path):
    write(muse_recording(), path := tmp_path / "x.edf", "eeg")
    path.write_bytes(path.read_bytes()[:-3000])
    with pytest.warns(CerebroWarning, match="5 of its 7 records"):
        assert len(cerebro.read(path).stream()) == 5 * 256


def test_a_discontinuous_edf_keeps_its_jump(tmp_path):
    write(muse_recording(3), path := tmp_path / "x.edf", "eeg")
    path.write_bytes(path.read_bytes().replace(b"EDF+C", b"EDF+D").replace(b"+2\x14\x14", b"+9\x14\x14"))
    assert cerebro.read(path).stream().times[[511, 512]].tolist() == [511 / 256, 9]


def test_a_file_plays_whole_and_never_ahead_of_the_clock(tmp_path):
    write(muse_recording(0.5, [Marker(0.25, "go")]), tmp_path / "x.csv", "eeg")
    events = []
    with cerebro.open(tmp_path / "x.csv") as source:
        while not source.finished:
            events += [(event, clock.now()) for event in source.read()]
    assert all(event.times[-1] <= now + 0.02 for event, now in events if isinstance(event, Chunk))
    times = np.concatenate([event.times for event, _ in events if isinstance(event, Chunk)])
    [marker] = [event for event, _ in events if isinstance(event, Marker)]
    assert (source.device.kind, len(times), marker.time) == ("muse", 128, pytest.approx(times[64], abs=1e-5))


def test_convert_guards_files_and_names_the_choices(tmp_path, cli):
    write(muse_recording(markers=[Marker(1, "\x1b[2J")]), source := tmp_path / "x.bdf")
    assert "acc, ppg, battery" in cli("convert", source, tmp_path / "y.csv").err
    assert "--force" in cli("convert", source, tmp_path / "y.csv").err
    assert cli("convert", source, source, "--force").code == cli("convert", source, "y.xls").code == 2
    assert "eeg, acc, ppg, battery" in cli("convert", source, tmp_path / "z.csv", "--stream", "x").err
    assert cli("convert", source, tmp_path / "y.csv", "--stream", "all", "--force").code == 0
    facts = json.loads(cli("info", tmp_path / "y.csv", "--json").out)
    assert (facts["streams"]["acc"]["samples"], facts["markers"]) == (328, {"\x1b[2J": 1})
    assert r"1 x \x1b[2J" in cli("info", source).out


def test_every_real_recording_opens_or_asks_for_its_rate(data):
    folders = ("formats", "oddball", "eyes", "focus")
    paths = [path for folder in folders for path in (data / folder).rglob("*.*") if path.suffix != ".md"]
    assert len(paths) > 90
    for path in paths:
        if path.name == "eeg-eye-state.csv":
            with pytest.raises(CerebroError, match="--rate"):
                cerebro.read(path)
            recording = cerebro.read(path, rate_hz=128)
            assert (recording.device.kind, recording.stream().data.shape) == ("epoc", (14980, 14))
            continue
        main = next(iter(cerebro.read(path).streams.values()))
        assert np.isfinite(main.data).all(), path
        assert (np.diff(main.times) > 0).all(), path


@pytest.mark.parametrize("name", ["museS_monitor1.csv", "muse-monitor2.csv"])
def test_mind_monitors_summaries_are_never_passed_off_as_eeg(data, tmp_path, cli, name):
    result = cli("convert", data / "formats" / name, tmp_path / "x.edf", "--rate", 256)
    assert (result.code, "not continuous EEG" in result.err) == (1, True)
    assert cli("convert", data / "formats" / name, tmp_path / "x.edf", "--stream", "bands").code == 0
    assert np.median(np.diff(cerebro.read(tmp_path / "x.edf").stream().times)) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(
    "name", ["test_subsecond.edf", "test_utf8.edf", "test_generator_datarec_generator_2.bdf"]
)
def test_real_edf_files_read_as_in_pyedflib(data, name):
    signal, notes = read_with("pyedflib", data / "formats" / name)
    recording = cerebro.read(data / "formats" / name)
    np.testing.assert_allclose(recording.stream().data[:, 0], signal, atol=1e-6)
    assert [(round(m.time, 4), m.text) for m in recording.markers] == [(round(t, 4), s) for t, s in notes]


def test_a_real_oddball_runs_markers_reach_other_readers_on_their_rows(data, tmp_path, cli):
    source = data / "oddball/auditory/data_2017-09-13-16.05.21.csv"
    table = np.loadtxt(source, delimiter=",", skiprows=1)
    assert cli("convert", source, tmp_path / "x.edf").code == 0
    for reader in READERS:
        signal, notes = read_with(reader, tmp_path / "x.edf")
        np.testing.assert_allclose(signal[: len(table)], table[:, 1], atol=0.02)
        events = [(round(at * 256), int(text)) for at, text in notes if text.isdigit()]
        assert events == [(row, table[row, 6]) for row in np.flatnonzero(table[:, 6])]


def test_xdf_marker_streams_share_the_samples_clock(data):
    recording = cerebro.read(data / "formats/minimal.xdf")
    assert recording.stream().data[0].tolist() == [192, 255, 238]
    assert (recording.markers[1].text, recording.markers[1].time) == ("Hello", pytest.approx(0.2))
