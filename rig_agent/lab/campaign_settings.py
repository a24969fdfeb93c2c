"""A campaign's settings: those of its keys that were given, as JSON values."""

import json
from typing import Any

from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from rig_agent.store.reading import to_json


def settings_of(table: BaseModel) -> dict[str, Any]:
    given = table.model_dump(exclude_unset=True, exclude={"name"})
    return dict(json.loads(to_json(to_jsonable_python(given))))
