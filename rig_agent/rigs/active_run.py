"""A run under way: its record, the rules that it is judged by, and the supervisor's state."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from pydantic import TypeAdapter

from fatigue_core.forces import Forces
from fatigue_core.measures import Measure
from rig_agent.lab import CampaignSetup, RigSetup
from rig_agent.lab.stations import states_hiding_break
from rig_agent.store.records import RunRecord, RunStatus
from rig_agent.store.runs import with_count
from rig_agent.supervisor import Criteria, Rules, RunState

# What is taken to have passed, at most, if the computer's clock was set back while no agent ran.
UNKNOWN_GAP_SECONDS = 86_400.0
# Streamed lines that were held up arrive in a burst, which looks like a counter that runs too fast.
STREAM_BACKLOG_SECONDS = 30.0
USUAL_RUNOUT_CYCLES = 10**7


@dataclass(frozen=True)
class ActiveRun:
    run: RunRecord  # as it was begun or recovered; `record` is the present
    measure: Measure
    rules: Rules
    state: RunState
    ended_ts: float | None = None

    def at(self, run_state: RunState, ts: float | None = None) -> Self:
        ended = self.ended_ts or ts or time.time() if run_state.decided else None
        return type(self)(self.run, self.measure, self.rules, run_state, ended)

    @property
    def record(self) -> RunRecord:
        run_state = self.state
        status: RunStatus = "doubtful" if run_state.phase == "doubtful" else "open"
        if run_state.phase == "finished":
            never_ran = run_state.outcome == "suspended" and run_state.count.upper == 0
            status = "withdrawn" if never_ran else "finished"
        return replace(
            with_count(self.run, run_state.count),
            status=status,
            outcome=run_state.outcome,
            doubt=run_state.attention if status == "doubtful" else None,
            flags=run_state.flags,
            frequency=run_state.signals.reference.get("frequency", self.run.frequency),
            ended_ts=self.ended_ts,
        )


def rules_for(run: RunRecord, rig: RigSetup, campaign: CampaignSetup) -> Rules:
    rules = _machine_rules(rig, run.stop_cycles or int(campaign.plan.runout_cycles), rig.criteria(campaign))
    if rig.keys.control and rules.counter_span and rules.counter_span > 2 * rules.stop_cycles:
        # Zeroed by the agent and stopped by the machine's limit, it never gets round.
        rules = replace(rules, counter_span=None)
    if run.static_force is not None and run.force_amplitude is not None:
        rules = replace(rules, forces=Forces(run.static_force, run.force_amplitude))
    if most := campaign.settings.get("max_force"):
        # A limit that was lowered after the start does not make an overload of the run's own force.
        rules = replace(rules, max_force=max(most, rules.forces.peak if rules.forces else 0.0))
    return rules


def idle_rules(rig: RigSetup, campaigns: Sequence[CampaignSetup]) -> Rules:
    """For a test that nobody declared, which may be of any of these campaigns."""
    quiet = [rig.criteria(campaign).quiet_seconds for campaign in campaigns]
    criteria = Criteria(quiet_seconds=max(quiet, default=rig.keys.criteria.quiet_seconds))
    longest = max((campaign.plan.runout_cycles for campaign in campaigns), default=USUAL_RUNOUT_CYCLES)
    return _machine_rules(rig, int(longest), criteria)


def _machine_rules(rig: RigSetup, stop_cycles: int, criteria: Criteria) -> Rules:
    rules = Rules(stop_cycles, rig.max_frequency, criteria, counter=rig.keys.counter)
    if (profile := rig.profile) is None:
        return rules
    if rig.keys.shared_counter:
        rules = replace(rules, shared_counter=True, hides_break=states_hiding_break(profile))
    streamed = profile.streamed
    return replace(
        rules,
        counter_span=profile.counter_span,
        counter_step=max(profile.counter_step, 1.0),
        backlog_seconds=STREAM_BACKLOG_SECONDS if streamed else 0.0,
        logged=profile.protocol == "log",
        streamed=streamed,
        only_changes=streamed and profile.reports_once,
    )


@dataclass(frozen=True)
class Checkpoint:
    """A run's state as stored. Its times are on the rig's clock, which showed `clock` at the time `ts`.

    This is a stored format, with all parts of a RunState: a new field needs a default, and none is renamed.
    """

    watch: RunState
    clock: float
    ts: float

    def encode(self) -> str:
        return _CHECKPOINT.dump_json(self, exclude=_RAW).decode()

    @staticmethod
    def decode(text: str) -> "Checkpoint":
        return _CHECKPOINT.validate_json(text)

    def clock_now(self) -> float:
        gap = time.time() - self.ts
        return self.clock + (gap if gap >= 0 else UNKNOWN_GAP_SECONDS)


_CHECKPOINT = TypeAdapter(Checkpoint)
_RAW = {"watch": {"counter": {"held": {"reading": {"raw": True}}}}}  # whatever bytes a machine sent
