"""Commissioning: write known set-points, and hold them against the machine's own display. Nothing moves.

A read-back passes through the same profile as the write, so it cannot show a wrong order, unit or scale.
"""

from collections.abc import Mapping

from sqlite_utils import Database

from fatigue_core.errors import InputError
from rig_agent.action_types import ConfirmSetPoints, Receipt, TrySetPoints
from rig_agent.drivers.contract import ControlError, LinkError
from rig_agent.drivers.control import FORCES, ProfileController
from rig_agent.rigs.commands import as_input_error, controller_of
from rig_agent.rigs.commissioning import fingerprint
from rig_agent.rigs.starting import check_free
from rig_agent.rigs.worker import RigWorker
from rig_agent.store.events import log_event
from rig_agent.store.requests import StoredRequest

# Shares of max_force. Neither is half or twice the other, so that a range or a peak is not taken for either.
TRIAL_SHARES = {"static_force": 0.12, "force_amplitude": 0.07}
TRIAL_CYCLES = 54_000
ROUNDING = 0.3  # how far a machine that takes whole kN may round a trial force
DISPLAY_TOLERANCE = 0.01


async def commission(
    worker: RigWorker, action: TrySetPoints | ConfirmSetPoints, request: StoredRequest
) -> Receipt:
    controller, most = controller_of(worker), worker.rig.limit("max_force")
    if controller is None or most is None:
        raise InputError(f"The agent does not command {worker.name}, so it needs no commissioning.")
    trial = {name: float(f"{share * most:.2g}") for name, share in TRIAL_SHARES.items()}
    async with worker.lock:
        check_free(worker)
        if isinstance(action, TrySetPoints):
            return await _write(worker, controller, trial, request)
        return await _confirm(worker, controller, trial, action, request)


async def _write(
    worker: RigWorker, controller: ProfileController, trial: Mapping[str, float], request: StoredRequest
) -> Receipt:
    with as_input_error(f"{worker.name} did not take the trial set-points"):
        found = await controller.set_without_start({**trial, "stop_cycles": TRIAL_CYCLES})
    if not _holds(found, trial):
        raise InputError(
            f"{worker.name} was given {_formatted({**trial, 'stop_cycles': TRIAL_CYCLES})}, but reads back "
            f"{_formatted(found)}. Check the machine's own limits, and the profile's type and scale."
        )
    text = (
        f"Wrote trial set-points to {worker.name}: {_formatted(found)}. Do not start it. "
        "Read them on the machine's own display, and confirm what it shows."
    )

    def keep(db: Database) -> Receipt:
        log_event(db, "set_points_tried", text, rig=worker.name)
        return request.save_receipt(db, text)

    return await worker.writer.commit(keep)


async def _confirm(
    worker: RigWorker,
    controller: ProfileController,
    trial: Mapping[str, float],
    action: ConfirmSetPoints,
    request: StoredRequest,
) -> Receipt:
    with as_input_error(f"{worker.name} cannot be read", "Confirm its set-points once it can."):
        meant = await controller.read_set_points()
    if not _holds(meant, trial):
        raise InputError(f"{worker.name} does not hold the trial set-points. Have them written first.")
    shown = {name: getattr(action, name) for name in meant}
    agrees = all(abs(shown[name] - meant[name]) <= DISPLAY_TOLERANCE * abs(meant[name]) for name in meant)
    text = f"{worker.name} is commissioned: its display showed {_formatted(shown)}, as meant."
    if not agrees:
        text = (
            f"The display of {worker.name} showed {_formatted(shown)}, "
            f"where {_formatted(meant)} were meant. Check "
            "each set-point's address, type, word_order, byte_order, unit and scale in the profile. "
            "The agent will not start the machine until it has been commissioned again."
        )
        worker.commissioning = "failed"  # whether or not that can be stored
    try:
        await controller.set_without_start(dict.fromkeys(FORCES, 0.0))  # zero is zero in any order
    except (LinkError, ControlError):
        text += " The trial forces may still be set: clear them at its panel."

    def keep(db: Database) -> Receipt:
        details: dict[str, object] = {"fingerprint": fingerprint(worker.rig)}
        if agrees:
            log_event(db, "rig_commissioned", text, rig=worker.name, details=details)
            return request.save_receipt(db, text)
        log_event(db, "commissioning_failed", text, needs_person=True, rig=worker.name, details=details)
        return Receipt(text=text)

    receipt = await worker.writer.commit(keep)
    if not agrees:
        raise InputError(text)
    worker.commissioning = "confirmed"
    worker.publish_state()
    return receipt


def _holds(found: Mapping[str, float], trial: Mapping[str, float]) -> bool:
    return all(abs(found[name] - force) <= ROUNDING * force for name, force in trial.items())


def _formatted(values: Mapping[str, float]) -> str:
    return (
        f"static force {values['static_force']:.6g} kN, amplitude {values['force_amplitude']:.6g} kN "
        f"and cycle limit {values['stop_cycles']:,.0f}"
    )
