"""What Windows does in its own way. Each test runs everywhere, with that way imitated where it must be."""

import asyncio
import errno
import os
import socket
import time
from itertools import pairwise

import pytest
import serial
import typer

from fatigue_core import InputError
from rig_agent import event_loop
from rig_agent.cli.main import app
from rig_agent.cli.wildcards import expanded
from rig_agent.drivers import serial_port
from rig_agent.drivers.address import Endpoint
from rig_agent.drivers.channel import Channel, TcpChannel
from rig_agent.drivers.contract import LinkError
from rig_agent.drivers.logs import shared_open
from rig_agent.drivers.modbus.profile import RegisterBlock
from rig_agent.drivers.modbus.unit import ModbusUnit
from rig_agent.drivers.profile import SerialSettings
from rig_agent.publishing import ports
from rig_agent.system_errors import cause


def windows_error(number, text, code):
    error = OSError(number, text)
    error.winerror = code
    return error


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (windows_error(22, "Der Remotecomputer hat die Verbindung abgelehnt", 1225), "connection refused"),
        (OSError(10061, "Connect call failed ('127.0.0.1', 502)"), "connection refused"),
        (windows_error(13, "Der Prozess kann nicht zugreifen", 32), "another program has it open"),
        (windows_error(22, "The device is not ready.", 21), "The device is not ready"),
        (
            serial.SerialException("could not open port 'COM7': FileNotFoundError(2, 'Fehlt.', None, 2)"),
            "no such file or directory",
        ),
        (TimeoutError(), "no answer"),
    ],
)
def test_an_error_has_the_same_words_on_every_system(error, words):
    assert cause(error) == words


async def test_a_closed_port_refuses_the_connection(free_port):
    with pytest.raises(LinkError, match="connection refused"):
        await TcpChannel(Endpoint("tcp", "127.0.0.1", free_port())).open(30)


async def test_a_com_port_that_denies_access_is_open_in_another_program(monkeypatch):
    def busy(*_):
        """pyserial's words on Windows, which hold no errno."""
        raise serial.SerialException(
            "could not open port 'COM3': PermissionError(13, 'Zugriff verweigert', None, 5)"
        )

    monkeypatch.setattr(serial_port, "open_port", busy)
    with pytest.raises(LinkError, match="Cannot open COM3: another program has it open"):
        await serial_port.SerialChannel(Endpoint("serial", "COM3"), SerialSettings()).open(30)


def test_a_taken_port_is_in_use():
    with (
        socket.create_server(("127.0.0.1", 0)) as other,
        pytest.raises(InputError, match="address already in use"),
    ):
        ports.listen("127.0.0.1", other.getsockname()[1], 8150, "page")


@pytest.mark.parametrize(("theirs", "ours"), [("0.0.0.0", "127.0.0.1"), ("127.0.0.1", "0.0.0.0")])
def test_a_port_that_another_program_has_on_an_overlapping_address_is_left_to_it(theirs, ours, monkeypatch):
    class WindowsSocket(socket.socket):
        """Refuses only the very same address. It binds and listens on nothing."""

        def bind(self, address):
            if address == (theirs, 1883):
                raise OSError(errno.EADDRINUSE, "taken")
            self.__class__.bound = address

        def listen(self, *_):
            pass

    monkeypatch.setattr(socket, "socket", WindowsSocket)
    monkeypatch.setattr(ports, "ALLOWS_OVERLAP", True)
    with ports.listen(ours, None, 1883, "embedded broker"):
        assert WindowsSocket.bound == (ours, 0)
    with ports.listen(ours, None, 1884, "embedded broker"):
        assert WindowsSocket.bound == (ours, 1884)
    with pytest.raises(InputError, match="already in use"):
        ports.listen(ours, 1883, 1883, "embedded broker")


def test_a_log_can_be_written_renamed_and_deleted_while_it_is_read(tmp_path):
    log = tmp_path / "Prüfung σ.csv"
    log.write_bytes(b"1\r\n\x1a")
    with shared_open.open_shared(log) as file:
        with log.open("ab") as writer:
            writer.write(b"2")
        log.rename(tmp_path / "old.csv").unlink()
        assert file.read() == b"1\r\n\x1a2"
    with pytest.raises(FileNotFoundError) as missing:
        shared_open.open_shared(log)
    assert missing.value.filename == str(log)


def test_a_log_that_its_writer_holds_for_a_moment_is_waited_for(tmp_path, monkeypatch):
    (log := tmp_path / "test.csv").write_bytes(b"1")
    refusals, really_open = [windows_error(13, "held", 32)] * 3, shared_open._open

    def held(path):
        if refusals:
            raise refusals.pop()
        return really_open(path)

    monkeypatch.setattr(shared_open, "_open", held)
    monkeypatch.setattr(shared_open, "BUSY_PAUSE_SECONDS", 0)
    with shared_open.open_shared(log) as file:
        assert file.read() == b"1"
    refusals += [windows_error(13, "held", 32)] * 1000
    with pytest.raises(PermissionError):
        shared_open.open_shared(log)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("probe --profile mts-dat *.csv", None),
        ("probe *.csv --json", None),
        ("operate annotate 3 --note *", None),
        ("fit a.csv --where *.csv", None),
        ("fit c*.csv", None),
        ("fit [b].csv", None),
        ("fit --json a*", "fit --json a.csv"),
        ("import --campaign * a.* b*.csv", "import --campaign * a.csv b.csv"),
    ],
)
def test_wildcards_are_expanded_only_where_a_file_is_meant(typed, meant, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("a.csv", "b.csv", "[b].csv"):
        (tmp_path / name).touch()
    assert expanded(typer.main.get_command(app), typed.split()) == (meant or typed).split()


def test_the_home_folder_is_expanded_and_a_variable_is_not():
    words = expanded(typer.main.get_command(app), ["fit", "~/a.csv", "--where", "note=5%% of $PATH"])
    assert words == ["fit", os.path.expanduser("~/a.csv"), "--where", "note=5%% of $PATH"]


def test_probe_takes_a_pattern_that_matches_several_logs(woehler, tmp_path):
    (tmp_path / "logs").mkdir()
    (tmp_path / "mine.toml").write_text(
        'protocol = "log"\nvalues.count.heading = "Cycles"\n', encoding="utf-8"
    )
    for name in "ab":
        (tmp_path / "logs" / f"{name}.csv").write_text("Cycles,Force\n1,0\n1234,0\n", encoding="utf-8")
    done = woehler("probe", "--profile", "mine.toml", os.path.join("logs", "*.csv"))
    assert "1,234" in done.stdout, done.stderr


def test_commands_run_on_a_loop_that_can_watch_a_socket():
    async def watch():
        with socket.socket() as watched:
            asyncio.get_running_loop().add_reader(watched, print)
            return asyncio.get_running_loop().remove_reader(watched)

    assert event_loop.run(watch())


def test_the_silence_before_an_rtu_request_holds_on_a_coarse_clock():
    class CoarseLoop(asyncio.SelectorEventLoop):
        def __init__(self):
            super().__init__()
            self._clock_resolution = 1 / 64

        def time(self):
            return time.monotonic() * 64 // 1 / 64

    class Line(Channel):
        async def _send(self, data):
            sent.append(time.perf_counter())
            self.receive(bytes.fromhex("01 03 02 002a 399b"))

        async def _open(self):
            self.seconds_per_byte = 11 / 9600

        async def _close(self):
            pass

    async def poll():
        block = RegisterBlock("holding", 0, 1)
        unit = ModbusUnit(Line(Endpoint("serial", "COM3")), 1, 30, block)
        reading = asyncio.gather(*(unit.read(block) for _ in range(10)))
        while not reading.done():  # other rigs keep the loop busy
            await asyncio.sleep(0)
        assert reading.result() == [b"\x00\x2a"] * 10

    sent = []
    with asyncio.Runner(loop_factory=CoarseLoop) as runner:
        runner.run(poll())
    assert min(later - earlier for earlier, later in pairwise(sent)) >= 3.5 * 11 / 9600
