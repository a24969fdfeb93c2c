"""One name, one thing."""

import re
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).parent.parent
PACKAGES = ("fatigue_core", "planner", "rig_agent", "simulators")
# A class, or a type alias: an assignment to a name in CamelCase.
DEFINITION = re.compile(r"^(?:class (\w+)|(_?[A-Z][a-z]\w*) *(?::[^=\n]+)?= )", re.MULTILINE)


def test_no_type_name_is_defined_twice():
    files = defaultdict(list)
    for file in (file for package in PACKAGES for file in (ROOT / package).rglob("*.py")):
        for found in DEFINITION.finditer(file.read_text(encoding="utf-8")):
            files[found[1] or found[2]].append(file.relative_to(ROOT).as_posix())
    assert files["Run"] == ["fatigue_core/runs.py"]
    assert {name: places for name, places in files.items() if len(places) > 1} == {}
