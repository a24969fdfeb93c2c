"""A dead connection is told from a silent machine, though nothing is ever sent to it."""

import asyncio
import ctypes
import socket
import struct
import sys

import pytest

from rig_agent.drivers import channel
from rig_agent.drivers.address import Endpoint
from rig_agent.drivers.contract import LinkError

SO_ATTACH_FILTER = 26


def drop_all_packets(connection):
    return_zero = ctypes.create_string_buffer(struct.pack("HBBI", 6, 0, 0, 0))
    program = struct.pack("HP", 1, ctypes.addressof(return_zero))
    connection.setsockopt(socket.SOL_SOCKET, SO_ATTACH_FILTER, program)


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's socket filters")
async def test_a_dead_connection_is_lost_and_a_silent_one_is_kept(monkeypatch):
    monkeypatch.setattr(channel, "KEEP_ALIVE_SECONDS", 1)
    monkeypatch.setattr(channel, "KEEP_ALIVE_PROBES", 1)
    with socket.create_server(("127.0.0.1", 0)) as server:
        silent, dead = (channel.TcpChannel(Endpoint("tcp", *server.getsockname())) for _ in range(2))
        await silent.open(20)
        await dead.open(20)
        with server.accept()[0], server.accept()[0] as second:
            drop_all_packets(second)
            deadline = asyncio.get_running_loop().time() + 20
            with pytest.raises(LinkError, match="timed out"):
                while await dead.wait(deadline):
                    pass
            assert not await silent.wait(0)
            await silent.close()
            await dead.close()
