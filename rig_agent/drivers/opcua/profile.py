"""The profile of a machine whose values are nodes of an OPC UA server."""

import base64
import re
import uuid
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Literal, Self
from urllib.parse import unquote

from pydantic import AfterValidator, Field, model_validator

from rig_agent.drivers.profile import Profile, ProfileSection, Value

_NODE = re.compile(r"(?:ns=(?P<index>[0-9]{1,5});|nsu=(?P<uri>[^;]+);)? *(?P<kind>[isgb])=(?P<text>.+)")


@dataclass(frozen=True)
class NodeName:
    """`namespace` is an index, or a URI whose index the server gives."""

    namespace: int | str
    identifier: int | str | bytes | uuid.UUID


def parse_node(text: str) -> NodeName:
    """
    >>> parse_node("nsu=urn:plc;i=7")
    NodeName(namespace='urn:plc', identifier=7)
    """
    problem = ValueError(
        f'{text!r} is no node id. Write it as "ns=2;s=Machine.Cycles", "ns=2;i=1001" or "nsu=URI;s=Cycles".'
    )
    if not (found := _NODE.fullmatch(text.strip())) or int(found["index"] or 0) >= 2**16:
        raise problem
    identifier: int | str | bytes | uuid.UUID = found["text"]
    try:
        if found["kind"] == "i":
            identifier = int(found["text"])
        elif found["kind"] == "g":
            identifier = uuid.UUID(found["text"])
        elif found["kind"] == "b":
            identifier = base64.b64decode(found["text"], validate=True)
    except ValueError:
        raise problem from None
    if isinstance(identifier, int) and not 0 <= identifier < 2**32:
        raise problem
    return NodeName(unquote(found["uri"]) if found["uri"] else int(found["index"] or 0), identifier)


def _node_id(text: str) -> str:
    parse_node(text)
    return text


NodeText = Annotated[str, AfterValidator(_node_id)]


class NodeValue(Value):
    node: NodeText
    """The node's id, as in `"ns=2;s=Machine.Cycles"` or `"ns=2;i=1001"`. With `"nsu=URI;s=Cycles"` the
    namespace is found by its URI, which still holds when the server numbers them anew."""
    index: int | None = Field(default=None, ge=0)
    """The element, if the node is an array. Counted from 0."""


class ServerSettings(ProfileSection):
    heartbeat: NodeText | None = None
    """A node that the PLC keeps changing, even at rest. Without it, a server that goes on giving the last
    values of a PLC that has stopped looks like a machine whose count stands still."""
    heartbeat_seconds: float = Field(default=10.0, ge=0.05, le=600)
    """The link is lost when the heartbeat stands still for so long. Keep it below `quiet_seconds`."""


class OpcUaProfile(Profile):
    protocol: Literal["opcua"]
    timeout: float = Field(default=5.0, ge=0.01, le=600)
    """Seconds to wait for the server's answer."""
    opcua: ServerSettings = ServerSettings()
    """How a frozen server is known."""
    values: dict[str, NodeValue]
    """A table for each value."""

    @property
    def named_values(self) -> Mapping[str, NodeValue]:
        return self.values

    @model_validator(mode="after")
    def _check_complete(self) -> Self:
        self.check_names()
        return self
