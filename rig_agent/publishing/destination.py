"""What every place that events are sent to has in common: which it takes, how it fails, how that is shown."""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass

from rig_agent.publishing.messages import Event
from rig_agent.publishing.state_cache import AgentStateCache

ALERT_TYPES = ("run_finished", "campaign_finished")
# An older alert helps nobody, and a destination added to an old lab would otherwise be sent its whole past.
ALERT_MAX_AGE_SECONDS = 24 * 3600.0

log = logging.getLogger(__name__)


def is_alert(event: Event) -> bool:
    """Whether a person should be notified of it."""
    imported = (event.model_extra or {}).get("source") == "import"
    return not imported and (event.needs_person or event.type in ALERT_TYPES)


@dataclass(frozen=True)
class Destination:
    """`name` is its key in the database and never changes. `title` stands in sentences: "the webhook"."""

    name: str
    title: str
    wants: Callable[[Event], bool] = lambda event: True
    max_age_seconds: float = math.inf


class DestinationUnavailable(Exception):
    """It would take no other event either, so all wait, in order. The text gives the cause and the cure."""

    def __init__(self, text: str, retry_seconds: float = 0.0) -> None:
        super().__init__(text)
        self.retry_seconds = retry_seconds


class EventRefused(Exception):
    """The fault may be this event's, so later ones pass it. The text gives the cause and the cure.

    `temporary` says that the same attempt may well succeed in a moment.
    """

    def __init__(self, text: str, temporary: bool = False) -> None:
        super().__init__(text)
        self.temporary = temporary


class DeliveryStatus:
    """One destination's present problems. Each is in the agent's status, and is logged when it changes."""

    def __init__(self, cache: AgentStateCache, destination: Destination) -> None:
        self._cache, self._name = cache, destination.name
        self._problems: dict[str, str] = {}

    def report(self, subject: str, problem: str | None, solved: str | None = None) -> None:
        """`problem` is None once it is over; `solved` is then logged."""
        if problem == self._problems.get(subject):
            return
        if problem is None:
            del self._problems[subject]
        else:
            self._problems[subject] = problem
        if text := problem or solved:
            log.warning("%s", text)
        self._cache.report_problem(problem, source=f"{self._name}/{subject}")

    def clear(self) -> None:
        """Withdraw them all, when a greater problem leaves open whether they still hold."""
        for subject in list(self._problems):
            self.report(subject, None)
