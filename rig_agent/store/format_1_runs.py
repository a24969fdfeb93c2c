"""Part of the migration to format 2: each run gets its section, and what was found on it.

Like every migration, this must give the same result in all later releases, so it uses no other code.
"""

import json
import math

from sqlite_utils import Database

_PLAN_AT_START = """
SELECT runs.id, area, coalesce(
    (SELECT details FROM events
     WHERE type IN ('campaign_created', 'plan_changed') AND campaign = campaigns.name
       AND seq < (SELECT min(seq) FROM events WHERE run_id = runs.id)
     ORDER BY seq DESC LIMIT 1),
    '{}'), plan
FROM runs JOIN specimens ON specimens.id = specimen_id JOIN campaigns ON campaigns.id = campaign_id
"""


def _section(area: float) -> str:
    """Format 1 kept the area alone. One that is π/4 times the square of a short number was a diameter."""
    diameter = round(math.sqrt(4 * area / math.pi), 4)
    if math.isclose(math.pi * diameter**2 / 4, area, rel_tol=1e-13):
        return json.dumps({"shape": "round", "diameter": diameter, "area": area})
    return json.dumps({"shape": "area", "area": area})


def fill_sections(db: Database) -> None:
    """A run's section is the one that was in force when it began."""
    for specimen, area in db.execute("SELECT id, area FROM specimens WHERE area IS NOT NULL").fetchall():
        db.execute("UPDATE specimens SET section = ? WHERE id = ?", [_section(area), specimen])
    for run, own_area, event, present_plan in db.execute(_PLAN_AT_START).fetchall():
        plan = json.loads(json.loads(event).get("plan", present_plan))
        if area := own_area or plan.get("section_area"):
            db.execute("UPDATE runs SET section = ? WHERE id = ?", [_section(area), run])


def fill_notes(db: Database) -> None:
    """What a person had found when settling a run was kept in the event log alone."""
    events = "SELECT run_id, text FROM events WHERE type = 'run_finished' AND run_id IS NOT NULL"
    for run, text in db.execute(events).fetchall():
        if found := text.partition(" Settled by a person: ")[2]:
            db.execute(
                "UPDATE runs SET note = ltrim(note || char(10) || ?, char(10)) WHERE id = ?", [found, run]
            )
