import pytest

from tests.rig_agent.publishing.mqtt.brokers import Mosquitto


@pytest.fixture
def mosquitto(program, tmp_path, free_port):
    with Mosquitto(program("mosquitto"), tmp_path, free_port()) as broker:
        yield broker
