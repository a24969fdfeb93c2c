import asyncio

import pytest

from rig_agent.drivers import Connections, load_profile
from simulators import Lab, Pace


@pytest.fixture
async def lab():
    """Its clock stands still, so that a test knows the true count at every moment."""
    async with Lab(pace=Pace(speed=0)) as lab:
        yield lab


@pytest.fixture
async def connections():
    async with Connections() as connections:
        yield connections


@pytest.fixture
def connect(connections):
    def link(rig, timeout=5.0, profile=None, control=False):
        url = rig.url
        if not rig.transport.endswith("log"):
            url += f"{'&' if '?' in url else '?'}timeout={timeout}"
        return connections.open(profile or load_profile(rig.profile), url, control=control)

    return link


@pytest.fixture
def profile_of(tmp_path):
    def load(text):
        (tmp_path / "mine.toml").write_text(text, encoding="utf-8")
        return load_profile("mine.toml", tmp_path)

    return load


@pytest.fixture
async def scripted():
    """Serve a machine that is just a coroutine on a socket; gives its host and port."""
    servers, talks = [], []

    async def serve(script):
        async def talk(reader, writer):
            talks.append(asyncio.current_task())
            try:
                await script(reader, writer)
                await reader.read()
            except (ConnectionError, asyncio.IncompleteReadError, asyncio.CancelledError):
                pass
            finally:
                writer.transport.abort()

        servers.append(await asyncio.start_server(talk, "127.0.0.1", 0))
        return f"127.0.0.1:{servers[-1].sockets[0].getsockname()[1]}"

    yield serve
    for server in servers:
        server.close()
    for talk in talks:
        talk.cancel()
    await asyncio.gather(*talks)
    await asyncio.sleep(0)
