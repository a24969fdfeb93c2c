"""The soak's retrofits: bare counters whose stop is a failure, and stations that share a counter."""

from dataclasses import replace

STATIONS = 3


async def add_counter_rigs(add):
    for transport in ("counter-serial", "counter-changes", "counter-modbus"):
        await add("servo", transport, **{"criteria.stop_is_failure": True})
    await add("resonance", "counter-modbus", **{"criteria.stop_is_failure": True})
    for transport in ("stations-modbus", "stations-serial"):
        first = await add("servo", transport, shared_counter=True)
        for _ in range(STATIONS - 1):
            await add("servo", transport, beside=first, shared_counter=True)


def at_stopping_count(done, record):
    """A station's run ends at its stopping count, though after a power cut its simulator runs on beyond."""
    if done.asked is None and record.outcome == "runout" and done.truth.cycles > done.stop_cycles:
        return replace(done, truth=replace(done.truth, cycles=done.stop_cycles, outcome="runout"))
    return done


def possible_fault(rig, fault):
    """A board's own USB port goes when its cable is pulled."""
    return "vanish" if (rig.transport, fault) == ("counter-changes", "cable_out") else fault
