"""What `woehler run` and `woehler demo` share: their flags' effect on a lab, and what they print."""

from dataclasses import replace
from datetime import datetime

from rig_agent.agent import Agent
from rig_agent.lab import LabSetup
from rig_agent.publishing.messages import Event
from rig_agent.publishing.settings import MqttSettings, broker_address
from rig_agent.toml_file import validate


def with_flags(lab: LabSetup, broker: str | None, port: int | None) -> LabSetup:
    if broker is not None:
        broker_address(broker)
        lab = replace(lab, mqtt=validate({**dict(lab.mqtt), "broker": broker}, "--broker", MqttSettings))
    return lab if port is None else replace(lab, web=lab.web.model_copy(update={"port": port}))


def event_line(event: Event) -> str:
    operator = (event.model_extra or {}).get("operator")
    text = f"{event.text} (by {operator})" if operator else event.text
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    return f"{datetime.fromtimestamp(event.ts):%Y-%m-%d %H:%M:%S} {'!' if event.needs_person else ' '} {text}"


def addresses(agent: Agent) -> list[str]:
    page = [f"Page:      {agent.page}"] if agent.page else []
    return [*page, f"MQTT:      {agent.broker}", f"Database:  {agent.database}"]
