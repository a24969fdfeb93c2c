"""What the store says about a run, with the users' own words marked as such."""

import re
from datetime import UTC, datetime

from rig_agent.report.translation import literal
from rig_agent.store import RunRecord
from rig_agent.store.records import FLAG_TEXTS


def date_and_time(ts: float) -> tuple[str, str]:
    moment = datetime.fromtimestamp(ts, UTC)
    return f"{moment:%Y-%m-%d}", f"{moment:%H:%M:%S}"


def irregularities(record: RunRecord) -> list[str]:
    """The bounds of an uncertain count, and what the agent noticed during the run."""
    bounds = [f"The count is uncertain: {record.count.bounds} cycles."] * record.uncertain
    return [*bounds, *(FLAG_TEXTS.get(flag, literal(flag)) for flag in record.flags)]


def reason_text(reason: str) -> str:
    """A person's reason. Where the agent worded it, or its first sentence, that part is translated."""
    own = re.match(r"(The section is Ø?[\d .×][^:]*?(?:mm|mm²)\.|It ran at another level\.)(?: |$)", reason)
    return f"{own[1]} {literal(reason[own.end() :])}".strip() if own else literal(reason)


def corrections(record: RunRecord) -> list[str]:
    texts = []
    for correction in record.corrections:
        what, _, reason = correction.text.partition(" Reason: ")
        why = f" Reason: {reason_text(reason)}" * bool(reason)
        who = f" (by {literal(correction.operator)})" * bool(correction.operator)
        texts.append(f"{' '.join(date_and_time(correction.ts))} UTC: {what}{why}{who}")
    return texts
