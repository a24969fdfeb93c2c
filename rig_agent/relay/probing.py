"""`woehler probe` of a relayed rig. It takes nothing out of the relay's buffer."""

import asyncio
import secrets
from contextlib import suppress

from paho.mqtt.client import MQTTMessage
from pydantic import ValidationError

from rig_agent.drivers.contract import LinkError
from rig_agent.drivers.inspection import Inspection
from rig_agent.drivers.relayed import relay_address
from rig_agent.mqtt_client.client import BrokerRefusal, MqttError
from rig_agent.mqtt_client.shared import SharedConnection, Subscription
from rig_agent.relay.protocol import RelayBatch, RelayRequest, elapsed, readings_topic, requests_topic

PATIENCE_SECONDS = 8.0
ROUND_SECONDS = 0.5  # for all relays of the name to answer


async def inspect_relay(url: str) -> Inspection:
    """Raises LinkError, or InputError for a bad URL."""
    address, agent = relay_address(url), secrets.token_hex(6)
    name, broker = address.topic, SharedConnection(address.broker)
    answers: dict[str, RelayBatch] = {}
    silence = (
        f"No relay named {name} answers at {address.broker.url}. Check that `woehler relay` runs with that "
        "name and this version of woehler, and the broker's ACL."
    )

    def take(message: MQTTMessage) -> None:
        with suppress(ValidationError):
            if (batch := RelayBatch.model_validate_json(message.payload)).agent == agent and batch.status:
                answers[batch.sender] = batch

    subscription, deadline = Subscription(readings_topic(name), take), elapsed() + PATIENCE_SECONDS
    broker.add(subscription)
    try:
        while not any(one.status and one.status.reading for one in answers.values()) and elapsed() < deadline:
            if problem := broker.problem or subscription.refusal:
                raise LinkError(problem)
            if broker.client is None or not subscription.active:
                await asyncio.sleep(0.02)
                continue
            if answers:  # once more, in case it has only just started
                deadline = elapsed()
            request = RelayRequest(agent=agent, sent=elapsed(), probe=True)
            await broker.client.publish(requests_topic(name), request.encode(), qos=1)
            await asyncio.sleep(ROUND_SECONDS)
    except BrokerRefusal as refusal:
        raise LinkError(
            f"The broker refuses the topic {requests_topic(name)} ({refusal}). Probe with the agent's login."
        ) from None
    except MqttError as error:
        raise LinkError(f"The broker {address.broker.url} was lost: {error}.") from None
    finally:
        await broker.close()
    if not answers:
        raise LinkError(silence)
    first, *others = answers.values()
    assert first.status is not None
    rivals = [
        f"Two relays have the name {name}: {first.identity}, which is shown, and {other.identity}. "
        "Give each its own name."
        for other in others
    ]
    status = first.status
    return Inspection(status.values, status.reading, (*status.warnings, *rivals), status.profile.name)
