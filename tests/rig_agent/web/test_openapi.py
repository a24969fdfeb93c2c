"""docs/openapi.json and docs/http-api.md against the routes and commands that exist."""

import json
import re

from rig_agent.cli.operate import operate
from rig_agent.publishing.state_cache import AgentStateCache
from rig_agent.web.server import create_app
from tests.conftest import ROOT

SERVED = create_app(AgentStateCache("lab"), operator=object()).openapi()
PAGE = (ROOT / "docs" / "http-api.md").read_text(encoding="utf-8")


def outline(document):
    """What a client relies on, without the spelling that varies with FastAPI's version."""
    routes = {
        (method, path): (
            operation["operationId"],
            {(one["in"], one["name"], one["required"]) for one in operation.get("parameters", ())},
            set(operation["responses"]),
        )
        for path, methods in document["paths"].items()
        for method, operation in methods.items()
    }
    bodies = {
        name: (set(schema.get("properties", ())), set(schema.get("required", ())))
        for name, schema in document["components"]["schemas"].items()
    }
    return routes, bodies


def test_the_copy_in_the_docs_is_what_the_agent_serves():
    copy = json.loads((ROOT / "docs" / "openapi.json").read_text(encoding="utf-8"))
    assert outline(copy) == outline(SERVED), "Save a running agent's /openapi.json as docs/openapi.json."


def test_the_page_names_every_route_and_command_and_no_other():
    routes = {f"{method.upper()} {path}" for method, path in outline(SERVED)[0]}
    assert set(re.findall(r"^\| `((?:GET|POST) \S+)`", PAGE, re.MULTILINE)) == routes
    commands = {command.name or command.callback.__name__ for command in operate.registered_commands}
    assert set(re.findall(r"woehler operate ([a-z-]+)", PAGE)) == commands


def test_every_route_is_described_and_every_action_takes_a_key():
    for path, methods in SERVED["paths"].items():
        for method, operation in methods.items():
            assert operation["description"], path
            keyed = "Idempotency-Key" in [one["name"] for one in operation.get("parameters", ())]
            assert keyed == (method == "post" and not path.endswith("/preview")), path
