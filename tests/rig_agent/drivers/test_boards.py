"""Hobby boards on serial ports: signed counts, banners, and ports that are in use."""

import asyncio
import os
import subprocess
import sys

import pytest

from rig_agent.drivers import booting, port_holders, port_opening
from rig_agent.drivers.contract import LinkError
from rig_agent.drivers.inspection import inspect
from rig_agent.drivers.profile import SerialSettings
from tests.rig_agent.drivers.polling import first_error, read_until

STREAM = 'protocol = "stream"\nline = "N={count}"\n'
CHANGES = STREAM + "only_changes = true\n"
HOLDER = """
import fcntl, os, sys, termios
port = os.open(sys.argv[1], os.O_RDWR | os.O_NOCTTY)
if sys.argv[2] == "flock":
    fcntl.flock(port, fcntl.LOCK_EX)
if sys.argv[2] == "exclusive":
    fcntl.ioctl(port, termios.TIOCEXCL)
print(flush=True)
input()
print(os.read(port, 100).decode(), end="")
"""

linux = pytest.mark.skipif(sys.platform != "linux", reason="needs a pseudo-terminal and /proc")


@pytest.fixture
def pty():
    import tty

    board, port = os.openpty()
    tty.setraw(port)
    yield board, port, os.ttyname(port)
    os.close(board)
    os.close(port)


def sending(data):
    async def board(reader, writer):
        writer.write(data)

    return board


@pytest.mark.parametrize("key", ['type = "int16"', "wraps_at = 65536"])
async def test_a_signed_count_goes_on_past_32767(scripted, connections, profile_of, key):
    place = await scripted(sending(b"\nN=32767\nN=-32768\nN=-1\nN=0\n"))
    driver = connections.open(profile_of(f"{STREAM}values.count.{key}"), f"tcp://{place}").driver
    readings, _ = await read_until(driver, lambda reading: reading.count == 0)
    assert [reading.count for reading in readings] == [32767, 32768, 65535, 0]
    assert driver.counter_span == 65536


async def test_a_negative_count_names_the_key(scripted, connections, profile_of):
    place = await scripted(sending(b"\nN=-32768\n"))
    driver = connections.open(profile_of(STREAM), f"tcp://{place}").driver
    assert "wraps_at = 65536" in str(await first_error(driver))


async def test_a_connection_that_is_lost_between_two_reads_is_not_renewed_in_silence(
    scripted, connections, profile_of
):
    closed = asyncio.Event()

    async def board(reader, writer):
        writer.write(b"N=5\n")
        await closed.wait()
        writer.close()

    link = connections.open(profile_of(CHANGES), f"tcp://{await scripted(board)}")
    await read_until(link.driver, lambda reading: reading.count == 5)
    closed.set()
    with pytest.raises(LinkError):
        while True:
            await link.channel.wait(asyncio.get_running_loop().time() + 10)
    with pytest.raises(LinkError, match="closed the connection"):
        await link.driver.read()


@pytest.mark.parametrize(
    ("url", "key", "seconds"),
    [
        ("tcp://192.0.2.1:23", "", 70),
        ("socket://192.0.2.1:23", "", None),
        ("socket://192.0.2.1:23", "direct_link = true", 70),
        ("tcp://192.0.2.1:23", "direct_link = false", None),
        ("COM3", "", None),
    ],
)
def test_silence_shows_something_only_on_the_devices_own_link(connections, profile_of, url, key, seconds):
    assert connections.open(profile_of(CHANGES + key), url).proving_silence == seconds  # nothing is contacted


@linux
@pytest.mark.parametrize(
    "text", [STREAM, CHANGES, 'protocol = "query"\nqueries = [{ send = "N?", reply = "N={count}" }]']
)
async def test_probe_waits_for_a_board_that_boots(pty, profile_of, text):
    async def boot():
        await asyncio.sleep(0.7)
        os.write(pty[0], b"\xff\x00\r\nCycle counter 1.2\r\n")
        await asyncio.sleep(0.3)
        if "stream" in text:
            os.write(pty[0], b"N=17\r\n")
        else:
            answer = lambda: os.read(pty[0], 1000) and os.write(pty[0], b"N=17\r\n")  # noqa: E731
            asyncio.get_running_loop().add_reader(pty[0], answer)

    board = asyncio.create_task(boot())
    inspection = await inspect(profile_of(text), f"{pty[2]}?timeout=0.2")
    await board
    asyncio.get_running_loop().remove_reader(pty[0])
    assert inspection.reading.count == 17
    assert "restarted the board" in inspection.warnings[0]


@linux
async def test_probe_says_why_a_board_may_be_silent(pty, profile_of, monkeypatch):
    monkeypatch.setattr(booting, "BOOT_SECONDS", 0.1)
    with pytest.raises(LinkError, match="probe it while the machine moves"):
        await inspect(profile_of(CHANGES), f"{pty[2]}?timeout=0.1")


@linux
def test_dtr_stays_on_when_the_port_is_closed(pty):
    import termios

    attributes = termios.tcgetattr(pty[1])
    attributes[2] |= termios.HUPCL
    termios.tcsetattr(pty[1], termios.TCSANOW, attributes)
    port_opening.open_port(pty[2], SerialSettings()).close()
    assert not termios.tcgetattr(pty[1])[2] & termios.HUPCL


@pytest.mark.parametrize(
    ("identity", "key", "on"),
    [
        ((0x2341, 0x43), None, False),
        ((0x2341, 0x8036), None, True),
        ((0, 0), None, True),
        ((0, 0), False, False),
    ],
)
def test_on_windows_dtr_is_off_for_an_uno_and_on_for_a_leonardo(monkeypatch, identity, key, on):
    monkeypatch.setattr(port_opening, "usb_identity", lambda device: identity)
    assert port_opening.wants_dtr("COM3", SerialSettings(dtr=key)) is on


@linux
@pytest.mark.parametrize(
    ("lock", "visible"), [("none", True), ("flock", False), ("exclusive", False), ("file", False)]
)
async def test_a_port_in_use_keeps_its_settings_and_its_bytes(
    pty, connections, profile_of, monkeypatch, tmp_path, lock, visible
):
    import termios

    if not visible:  # as with a program of another user
        monkeypatch.setattr(port_holders, "_openers", lambda device: iter(()))
    monkeypatch.setattr(port_holders, "LOCK_FOLDERS", (tmp_path,))
    command = [sys.executable, "-S", "-c", HOLDER, pty[2], lock]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as holder:
        holder.stdout.readline()
        if lock == "file":
            (tmp_path / f"LCK..{os.path.basename(pty[2])}").write_text(f"{holder.pid:10}\n", encoding="ascii")
        before = termios.tcgetattr(pty[1])
        os.write(pty[0], b"N=1\nN=2\n")
        error = await first_error(connections.open(profile_of(STREAM), f"{pty[2]}?baud=1200").driver)
        after = termios.tcgetattr(pty[1])
        os.write(pty[0], b"." * (after != before))  # so that a holder that was robbed does not wait for ever
        received = holder.communicate("\n")[0]
    assert "another program has it open" in str(error)
    assert (after, received) == (before, "N=1\nN=2\n")
