"""A campaign's keys described for forms and commands, from the lab file's own table."""

import ast
import inspect
import textwrap
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel, Field
from pydantic.fields import FieldInfo

from planner import Plan
from rig_agent.lab.tables import CampaignTable
from rig_agent.supervisor import Criteria

ValueKind = Literal["text", "number", "whole", "boolean"]


class CampaignField(BaseModel):
    """One key of a campaign."""

    name: str
    kind: ValueKind
    many: bool = Field(description="True if the value is a list of that kind.")
    choices: list[str]
    default: Any
    description: str


def field_docstrings(owner: type) -> dict[str, str]:
    """The string below each field of a class. Python does not keep these, so they are read from its file."""
    try:
        (definition,) = ast.parse(textwrap.dedent(inspect.getsource(owner))).body
    except (OSError, TypeError):  # built in, or made at run time
        return {}
    assert isinstance(definition, ast.ClassDef)
    return {
        ast.unparse(field.target): ast.literal_eval(below.value)
        for field, below in pairwise(definition.body)
        if isinstance(field, ast.AnnAssign) and isinstance(below, ast.Expr)
    }


def _parts(annotation: Any) -> Iterator[Any]:
    yield annotation
    for inner in get_args(annotation):
        yield from _parts(inner)


def _field(name: str, info: FieldInfo, text: str) -> CampaignField:
    parts = list(_parts(info.annotation))
    kinds: dict[type, ValueKind] = {bool: "boolean", float: "number", int: "whole"}
    return CampaignField(
        name=name,
        kind=next((kind for python_type, kind in kinds.items() if python_type in parts), "text"),
        many=any(get_origin(part) in (tuple, list, Sequence) for part in parts),
        choices=[choice for part in parts if get_origin(part) is Literal for choice in get_args(part)],
        default=None if info.is_required() or info.default in ("", ()) else info.default,
        description=" ".join(text.replace("`", "").split()),
    )


@cache
def campaign_fields() -> dict[str, CampaignField]:
    """By name. Each criterion is a field, such as `criteria.frequency_drop`."""
    texts = field_docstrings(Plan) | field_docstrings(CampaignTable.__bases__[0])
    infos = {name: info for name, info in CampaignTable.model_fields.items() if name != "criteria"}
    texts |= {f"criteria.{name}": text for name, text in field_docstrings(Criteria).items()}
    infos |= {f"criteria.{name}": info for name, info in Criteria.model_fields.items()}
    return {name: _field(name, info, texts.get(name, "")) for name, info in infos.items()}
