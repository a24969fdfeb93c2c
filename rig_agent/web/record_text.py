"""The answers of /api/specimens and /api/run as text for a terminal."""

from collections.abc import Sequence
from datetime import datetime

from fatigue_core.forces import LoadSetPoints
from rig_agent.count import spell
from rig_agent.web.summary import Fields


def _section(section: Fields | None) -> str:
    if section is None:
        return "not known"
    return f"{section['text']}, {'measured' if section['measured'] else 'nominal'}"


def _moment(ts: float | None) -> str | None:
    return None if ts is None else f"{datetime.fromtimestamp(ts).astimezone():%Y-%m-%d %H:%M:%S %z}"


def specimens_text(specimens: Sequence[Fields]) -> str:
    width = max((len(one["specimen"]) for one in specimens), default=0)
    lines = (
        f"{one['specimen']:<{width}}  {one['state'].replace('in_test', 'under test'):<10}  "
        f"{_section(one['section'])}"
        for one in specimens
    )
    return "\n".join(lines) or "No specimens yet."


def run_text(run: Fields) -> str:
    facts = {
        "Outcome": run["outcome"] if run["status"] == "finished" else run["status"],
        run["level_name"].capitalize(): f"{run['level']:g} {run['unit']}",
        "Cycles": spell(run["cycles"]),
        "Rig": run["rig"],
        "Started": _moment(run["started_ts"]),
        "Ended": run["outcome"] and (_moment(run["ended_ts"]) or "not known"),
        "Section as run": _section(run["section"]),
        "Set-points": LoadSetPoints.from_dict(run["set_points"] or {}),
        "Fracture location": run["fracture_location"],
        "Crack origin": run["fracture_origin"],
    }
    facts |= {
        f"Photo {photo['photo_id']}": ", ".join(filter(None, (photo["name"], photo["caption"])))
        for photo in run["photos"]
    }
    lines = [f"  {name:<24}{value}" for name, value in facts.items() if value]
    offer = [run["stress_offer"]] if run["stress_offer"] else []
    return "\n".join(
        [f"Run {run['run_id']}, {run['specimen']} ({run['campaign']})", *lines, *run["remarks"], *offer]
    )
