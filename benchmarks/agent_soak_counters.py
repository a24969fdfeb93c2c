"""The soak's retrofits: bare counters whose stop is a failure, and stations that share a counter."""

STATIONS = 3


async def add_counter_rigs(add):
    for transport in ("counter-serial", "counter-changes", "counter-modbus"):
        await add("servo", transport, **{"criteria.stop_is_failure": True})
    await add("resonance", "counter-modbus", **{"criteria.stop_is_failure": True})
    for transport in ("stations-modbus", "stations-serial"):
        first = await add("servo", transport, shared_counter=True)
        for _ in range(STATIONS - 1):
            await add("servo", transport, beside=first, shared_counter=True)


def possible_fault(rig, fault):
    """A board's own USB port goes when its cable is pulled."""
    return "vanish" if (rig.transport, fault) == ("counter-changes", "cable_out") else fault
