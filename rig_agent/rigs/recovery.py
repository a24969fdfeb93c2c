"""What an agent finds in its database when it starts, and how it goes on from there."""

from dataclasses import dataclass, replace

from sqlite_utils import Database

from fatigue_core.errors import InputError
from rig_agent import supervisor
from rig_agent.drivers import Connections
from rig_agent.drivers.contract import Reading
from rig_agent.drivers.relayed import RelayedLink, RelayedProfile
from rig_agent.lab import LabSetup
from rig_agent.lab.lowered_limits import load_limits
from rig_agent.lab.stored_campaigns import load_campaigns
from rig_agent.publishing.state_cache import AgentStateCache
from rig_agent.rigs.active_run import ActiveRun, Checkpoint, idle_rules, rules_for
from rig_agent.rigs.commissioning import Commissioning, stored_commissioning, warning
from rig_agent.rigs.to_messages import telemetry
from rig_agent.rigs.undeclared import last_undeclared
from rig_agent.rigs.worker import RigWorker
from rig_agent.store import RunRecord
from rig_agent.store.reading import runs_where
from rig_agent.store.runs import last_checkpoint
from rig_agent.store.samples import StoredSample, samples_of
from rig_agent.supervisor.undeclared import UndeclaredTest

TRACE_POINTS = 500


@dataclass(frozen=True)
class StoredRig:
    """A rig as the last agent left it: its last run's checkpoint and, if it is under way, that run."""

    checkpoint: Checkpoint | None
    run: RunRecord | None
    samples: list[StoredSample]
    undeclared: UndeclaredTest | None = None
    offered: bool = False
    commissioning: Commissioning | None = None


def load_stored(db: Database, file_lab: LabSetup) -> tuple[LabSetup, dict[str, StoredRig]]:
    """The lab with the campaigns that are in force, and its rigs as they were left."""
    lab = load_campaigns(db, load_limits(db, file_lab))
    return lab, load_rigs(db, lab)


def load_rigs(db: Database, lab: LabSetup) -> dict[str, StoredRig]:
    """A run under way is never left behind."""
    under_way = {run.rig: run for run in runs_where(db, "status IN ('open', 'doubtful')")}
    for run in under_way.values():
        campaign, rig = lab.campaigns.get(run.campaign), lab.rigs.get(run.rig or "")
        if campaign is None or rig is None or (rig.profile is None) != (run.source == "manual"):
            raise InputError(
                f"{lab.database} has run {run.id} of {run.specimen} under way, in campaign {run.campaign!r} "
                f"on the {'manual ' * (run.source == 'manual')}rig {run.rig!r}, which the lab file no longer "
                "has. Put both back under those names, and close the run before you change them."
            )
    stored = {}
    for name in lab.rigs:
        text, open_run = last_checkpoint(db, name), under_way.get(name)
        samples = samples_of(db, open_run.id) if open_run else []
        drawn = samples[:: len(samples) // TRACE_POINTS + 1]
        stored[name] = StoredRig(
            Checkpoint.decode(text) if text else None,
            open_run,
            drawn,
            *last_undeclared(db, name),
            commissioning=stored_commissioning(db, lab.rigs[name]),
        )
    return stored


def reopen(
    worker: RigWorker, stored: StoredRig, lab: LabSetup, connections: Connections, cache: AgentStateCache
) -> None:
    worker.change_limits(lab.rigs[worker.name])
    rig, run, checkpoint = worker.rig, stored.run, stored.checkpoint
    after, relayed = None, isinstance(rig.profile, RelayedProfile)  # a relay has gone on reading meanwhile
    if run is not None and checkpoint is not None:
        campaign, run_state = lab.campaigns[run.campaign], checkpoint.watch
        rules = rules_for(run, rig, campaign)
        run_state = replace(
            run_state, held_back=False
        )  # the last agent may have sent the start before it ended
        if rules.logged:
            run_state = supervisor.lose_log(run_state)
            after = (
                run_state.counter.mark.test,
                run_state.counter.mark.value,
                "counter_reset" in run_state.flags,
            )
        elif rig.profile is not None and not relayed:
            run_state = supervisor.lose_sight(run_state, away=True)
        worker.writer.recover(ActiveRun(run, campaign.measure, rules, run_state, run.ended_ts), checkpoint)
        worker.begin_reading()
    elif checkpoint is not None:
        worker.writer.last_mark = checkpoint.watch.counter.mark
    if rig.profile is not None and rig.keys.url is not None:
        if relayed:
            worker.link = RelayedLink.unread()
        else:
            worker.link = connections.open(
                rig.profile, rig.keys.url, rig.keys.control, lab.folder, after, rig.keys.shared_counter
            )
        worker.safety.controller, worker.commissioning = worker.link.controller, stored.commissioning
        if checkpoint is not None:
            worker.safety.recover(checkpoint.watch)
        served = [campaign for campaign in lab.campaigns.values() if worker.name in campaign.rigs]
        if not rig.keys.shared_counter:  # whose cycles may all be those of other stations
            worker.undeclared.recover(idle_rules(rig, served), stored.undeclared, stored.offered)
    if text := warning(rig, worker.commissioning):
        worker.writer.add_event("commissioning_due", text)
    worker.publish_state()
    cache.restore_trace(
        telemetry(worker.name, worker.active_run, Reading(0, "running", *sample[2:])).model_copy(
            update={"cycles": sample.cycles}
        )
        for sample in stored.samples
    )
