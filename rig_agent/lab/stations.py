"""Rigs that are the stations of one machine: the checks of `shared_counter`, and what it changes."""

from collections.abc import Iterable, Iterator
from itertools import combinations
from pathlib import Path

from fatigue_core.errors import InputError
from rig_agent.drivers import Profile
from rig_agent.drivers.contract import MachineState
from rig_agent.lab.tables import RigTable
from rig_agent.supervisor.signals import watched

ReadRig = tuple[RigTable, Profile]


def check_station(keys: RigTable, profile: Profile, earlier: Iterable[ReadRig]) -> None:
    """Refuse a station whose break could not be told from that of another."""
    if not keys.shared_counter:
        return
    if not any(rule.state == "tripped" for rule in profile.states) and not watched(keys.criteria):
        raise InputError(
            f"A shared counter runs on when this specimen breaks, and profile {profile.name} has no break "
            'signal. Add a rule for the state "tripped" that reads the signal of this station.'
        )
    for other, other_profile in earlier:
        if other.url == keys.url and _layout(other_profile) == _layout(profile):
            raise InputError(
                f"It reads the same break signal as rig {other.name!r}. Give each station a profile of its "
                'own, whose rule for "tripped" reads the signal of that station.'
            )


def _layout(profile: Profile) -> dict[str, object]:
    return profile.model_dump(exclude={"description", "caution", "timeout"})


def states_hiding_break(profile: Profile) -> tuple[MachineState, ...]:
    """The first rule that holds gives the state, so an earlier one can hide the break signal."""
    rules = profile.states
    hiding: list[MachineState] = []
    for number, rule in enumerate(rules):
        if rule.state == "tripped":
            # A rule that always holds has the one before it as its signal.
            signal = rule if rule.value is not None else rules[number - 1]
            hiding += [
                one.state for one in rules[:number] if (one.value, one.bit) != (signal.value, signal.bit)
            ]
    return tuple(state for state in dict.fromkeys(hiding) if state != "tripped")


def sharing_warnings(rigs: Iterable[ReadRig], folder: Path) -> Iterator[str]:
    """For rigs that read one column of one log, and do not say so. At a port, that is refused."""
    logs = [(keys, profile) for keys, profile in rigs if profile.protocol == "log"]
    for (one, first), (other, second) in combinations(logs, 2):
        same_place = (folder / (one.url or "")).resolve() == (folder / (other.url or "")).resolve()
        same_files = first.model_dump()["log"] == second.model_dump()["log"]
        same_count = first.named_values["count"] == second.named_values["count"]
        if same_place and same_files and same_count and not (one.shared_counter and other.shared_counter):
            yield (
                f"Warning: rigs {one.name} and {other.name} read the same counter. If they are stations of "
                "one machine, give each shared_counter = true, or a failure may get too high a count."
            )
