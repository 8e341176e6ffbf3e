import io
import pickletools
import subprocess
import sys
from datetime import datetime, timedelta, timezone
from pathlib import Path
from types import SimpleNamespace

import pytest

from cerebro.armband import client, frames
from cerebro.armband.frames import Deframer
from cerebro.cli import armband_device
from cerebro.sim.armband import ADDRESS, Faults, VirtualArmband, layout_record, made_up_image

IMAGE = made_up_image(1)[: 650 + 46 * 400].ljust(3 * 8800, b"\xff")


def writes(armband):
    return [request for request in armband.requests if request.command not in (frames.HELLO, frames.READ)]


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(client, "PATIENCE_S", 0.2)


@pytest.fixture
def typed(monkeypatch):
    return lambda text: monkeypatch.setattr(sys, "stdin", io.StringIO(text))


def test_our_requests_equal_those_in_the_real_capture(cli, real):
    image = (real / "ftest.memory.bin").read_bytes()
    with VirtualArmband(image) as armband:
        result = cli("armband", "download", "out.bin", "--port", armband.port)
    strings = [text for _, text, _ in pickletools.genops((real / "ftest.cpickle").read_bytes())]
    captured = [text.encode("latin-1") for text in strings if isinstance(text, str) and len(text) == 69]
    reads = [request.encode() for request in armband.requests if request.command != frames.HELLO]
    assert reads == captured and len(reads) == 5
    assert Path("out.bin").read_bytes() == image and "856 rows in 2 sessions" in result.out


def test_hello_and_clear_are_the_bytes_that_bmhack_sends(real):
    lines = (real / "synthetic/synthetic.exchange.txt").read_text("ascii").splitlines()
    sent = [bytes.fromhex(line[2:]) for line in lines if line.startswith(">")]
    assert (frames.HELLO_REQUEST.encode(), frames.CLEAR_REQUEST.encode()) == (sent[0], sent[-1])


def test_frames_are_found_a_byte_at_a_time_among_noise_and_marks():
    sent = frames.memory_answers(0, b"\xab\x04\x3c\x00\xba" * 44, ADDRESS)
    wire = b"\xab\xab\x04".join(frame.encode() for frame in sent)
    deframer = Deframer()
    assert [frame for byte in wire for frame in deframer.feed(bytes([byte]))] == sent


@pytest.mark.parametrize(
    "faults",
    [
        Faults(drop=0.05),
        Faults(corrupt=0.05),
        Faults(late=0.05),
        Faults(drop=0.1, corrupt=0.1, late=0.1, ignore_hellos=2),
    ],
    ids=["dropped", "corrupt", "late", "all"],
)
def test_the_download_is_identical_on_a_bad_line(cli, real, impatient, faults):
    image = (real / "ftest.memory.bin").read_bytes()
    with VirtualArmband(image, faults) as armband:
        result = cli("armband", "download", "out.bin", "--port", armband.port)
    assert Path("out.bin").read_bytes() == image
    assert "reads were repeated" in result.out and not writes(armband)


def test_answers_with_under_44_bytes_are_joined(cli):
    with VirtualArmband(IMAGE, Faults(frame_bytes=25)) as armband:
        cli("armband", "download", "out.bin", "--port", armband.port)
    assert Path("out.bin").read_bytes() == IMAGE


def test_a_pulled_cable_loses_nothing_and_clears_nothing(cli):
    Path("out.bin").write_bytes(b"earlier")
    with VirtualArmband(IMAGE, Faults(unplug_after=300)) as armband:
        result = cli("armband", "clear", "out.bin", "--port", armband.port, "--yes", "--force")
    assert result.code == 1 and "check the cable" in result.err and "out.partial.bin" in result.err
    assert armband.image == IMAGE and not writes(armband)
    assert Path("out.bin").read_bytes() == b"earlier"
    partial = Path("out.partial.bin").read_bytes()
    assert len(partial) >= 8800 and IMAGE.startswith(partial)


def test_a_full_device_is_read_to_its_last_byte(cli):
    full = made_up_image(16)
    with VirtualArmband(full) as armband:
        result = cli("armband", "download", "out.csv", "--port", armband.port)
    assert len(full) == 1 << 20 and Path("out.bin").read_bytes() == full
    assert "100% full" in result.out and "memory was full" in result.err
    assert Path("out.csv").read_text().count("\n") - 1 == (len(full) - 111 - 16 * 539 - 15 * 5) // 46


def test_an_empty_device_downloads_and_clears(cli):
    with VirtualArmband(layout_record()) as armband:
        result = cli("armband", "clear", "--port", armband.port, "--yes")
    assert result.code == 0 and "0 rows" in result.out


@pytest.mark.parametrize(
    ("faults", "cause"), [(Faults(ignore_hellos=99), "6 hellos"), (Faults(drop=1), "offset 0")]
)
def test_a_silent_device_is_given_up_on(cli, impatient, faults, cause):
    with VirtualArmband(IMAGE, faults) as armband:
        result = cli("armband", "download", "--port", armband.port)
    assert result.code == 1 and cause in result.err and not list(Path().iterdir())


def test_scan_lists_an_armband_and_does_not_offer_it_as_a_tgam(cli, monkeypatch):
    ports = [SimpleNamespace(device="COM7", vid=0x11F8, pid=0x0007, description="FT232R")]
    monkeypatch.setattr(client, "comports", lambda: ports)
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: ports)
    (line,) = [line for line in cli("scan", "--duration", 0.1).out.splitlines() if "COM7" in line]
    assert line.split()[:3] == ["COM7", "BodyMedia", "armband,"]


def test_a_terminal_gets_a_bar_of_the_memory_read(cli, monkeypatch):
    monkeypatch.setattr("cerebro.cli.progress._QUIET_S", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with VirtualArmband(IMAGE) as armband:
        assert "Downloading:   1% [" in cli("armband", "download", "--port", armband.port).err


def test_the_port_is_found_by_usb_id_and_opened_once_at_921600(cli, monkeypatch):
    opened, open_port = [], client.open_port
    monkeypatch.setattr(client, "open_port", lambda *args: opened.append(args) or open_port(*args))
    ports = [SimpleNamespace(device="other", vid=0x0403, pid=0x6001)]
    monkeypatch.setattr(client, "comports", lambda: ports)
    assert "ftdi_sio/new_id" in cli("armband", "download").err
    with VirtualArmband(IMAGE) as armband:
        ports.append(SimpleNamespace(device=armband.port, vid=0x11F8, pid=0x0007))
        assert cli("armband", "download").code == 0
    assert opened == [(armband.port, 921600)]


@pytest.mark.parametrize(
    "words", [["clear", "--port"], ["--clear", "--fromSerial"], ["--clear", "--fromSerialFull"]]
)
def test_clear_saves_an_image_unasked_then_sends_one_write_and_reads_back(cli, typed, words):
    typed("yes\n")
    with VirtualArmband(IMAGE) as armband:
        assert cli("armband", *words, armband.port).code == 0
    assert [path.read_bytes() for path in Path().iterdir()] == [IMAGE]
    assert [request.encode() for request in writes(armband)] == [frames.CLEAR_REQUEST.encode()]
    assert armband.image == layout_record() and armband.requests[-1].command == frames.READ


@pytest.mark.parametrize("answer", ["", "\n", "no\n"])
def test_nothing_is_cleared_without_a_yes(cli, typed, answer):
    typed(answer)
    with VirtualArmband(IMAGE) as armband:
        assert cli("armband", "clear", "--port", armband.port).code == 1
    assert not writes(armband)


@pytest.mark.parametrize("spoil", ["file", "memory"])
def test_nothing_is_cleared_unless_the_file_still_equals_the_memory(cli, monkeypatch, spoil):
    def while_the_question_is_open(*_):
        if spoil == "file":
            Path("out.bin").write_bytes(IMAGE[:-1])
        else:
            armband.image = made_up_image(1)

    monkeypatch.setattr(armband_device, "confirm", while_the_question_is_open)
    with VirtualArmband(IMAGE) as armband:
        result = cli("armband", "clear", "out.bin", "--port", armband.port)
    assert result.code == 1 and "nothing was cleared" in result.err and not writes(armband)


def test_a_clear_that_did_not_work_is_reported(cli, impatient):
    with VirtualArmband(IMAGE, Faults(ignore_clear=True)) as armband:
        result = cli("armband", "clear", "--port", armband.port, "--yes")
    assert result.code == 1 and "still holds data" in result.err and len(writes(armband)) == 1


def test_clear_needs_a_live_source(cli):
    assert cli("armband", "--fromDump=x", "--toCsv=y", "--clear").code == 2


def test_the_image_is_saved_even_when_it_cannot_be_decoded(cli):
    with VirtualArmband(b"\x77" * 100) as armband:
        result = cli("armband", "download", "out.edf", "--port", armband.port)
    assert result.code == 1 and Path("out.bin").read_bytes().startswith(b"\x77" * 100)


def test_set_time_sends_the_vendors_bytes_and_says_it_is_a_guess(cli):
    with VirtualArmband(IMAGE) as armband:
        with client.Armband(armband.port) as link:
            link.set_clock(datetime(2009, 6, 29, 6, 42, 9, tzinfo=timezone(timedelta(hours=-7))))
        result = cli("armband", "set-time", "--port", armband.port)
    first, _ = (request.encode() for request in writes(armband))
    assert (first[12], first[14:22].hex(), first[62:64]) == (0x86, "b1c4484af9ffffff", b"\x10\x00")
    assert result.code == 0 and "guess" in result.err


def test_the_simulator_prints_its_port_and_serves_an_image(cli):
    Path("in.bin").write_bytes(IMAGE)
    command = [sys.executable, "-m", "cerebro", "simulate", "armband", "in.bin", "--corrupt", "0.02"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as simulator:
        try:
            result = cli("armband", "--fromSerial", simulator.stdout.readline().strip(), "--toCsv=-")
        finally:
            simulator.terminate()
    assert result.out == cli("armband", "convert", "in.bin", "-", "--raw").out
    assert "reads were repeated" in result.err
