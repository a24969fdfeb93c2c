"""Keeps the password of the agent's own broker from going to a rig's broker by default."""

import os
from pathlib import Path

from fatigue_core.errors import InputError
from rig_agent.mqtt_client.address import PASSWORD_VARIABLE, broker_address, parse_mqtt_url
from rig_agent.publishing.settings import MqttSettings, is_loopback
from rig_agent.url_parts import split_login


def check_broker_login(url: str | None, mqtt: MqttSettings) -> None:
    scheme, login, rest = split_login((url or "").strip())
    if scheme not in ("mqtt", "mqtts") or login.username is not None or "password_env=" in rest:
        return
    if mqtt.broker is None or not os.environ.get(PASSWORD_VARIABLE):
        return
    broker = parse_mqtt_url(f"{scheme}://{rest.partition('?')[0]}", Path()).broker
    place = broker_address(broker.url)
    if broker.password and place != broker_address(mqtt.broker) and not is_loopback(place[0]):
        raise InputError(
            f"{PASSWORD_VARIABLE} is for the broker under [mqtt], and would also be sent to {broker.url}. "
            "Write USER@ before the rig's host to allow that, or @ alone for no login. For another password, "
            "add ?password_env=NAME."
        )
