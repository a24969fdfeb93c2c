import pytest
import pytest_asyncio

from tests.rig_agent.publishing.mqtt.conftest import mosquitto  # noqa: F401
from tests.rig_agent.web.browser import chromium


@pytest.fixture(autouse=True)
def no_token(monkeypatch):
    monkeypatch.delenv("WOEHLER_TOKEN", raising=False)


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def browser(program):
    async with chromium(program("chromium", preferred="chromium-headless-shell")) as browser:
        yield browser
