"""Whatever happens on the cable, the stored result is the machine's."""

import pytest

from simulators import TRANSPORTS
from tests.faults.bench import POLL_SECONDS, SURVIVES, assert_true

WIRED = [name for name, transport in TRANSPORTS.items() if transport.profile.startswith("sim-")]
SERVICES = ["mqtt", "opcua"]
WIRED += SERVICES
LOGS = ["wavematrix-log", "mts-log"]


async def all_running(bench, transports, *plan):
    rigs = [await bench.add(name, transport=name) for name in transports]
    await bench.launch()
    for rig in rigs:
        await bench.start(rig, *plan)
    await bench.wait(30)
    return rigs


@pytest.mark.parametrize("fault", ["cable_out", "vanish"])
@pytest.mark.parametrize(
    ("meanwhile", "plan"), [(None, (SURVIVES, 85_000)), ("failure", ()), ("runout", (SURVIVES, 20_000))]
)
async def test_a_machine_that_is_out_of_reach_for_ten_minutes_loses_no_cycle(bench, fault, meanwhile, plan):
    rigs = await all_running(bench, WIRED, *plan)
    for rig in rigs:
        rig.fault(fault)
    await bench.wait(600, step=60)
    await bench.until(lambda: not any(bench.state(rig).connected for rig in rigs))
    assert [run.outcome for run in bench.lab.truth()] == [meanwhile] * len(rigs)
    assert bench.campaign().runs == ()
    for rig in rigs:
        rig.clear()
    for rig in rigs:
        assert_true(*await bench.verdict(rig))
    for type in ("link_lost", "link_restored"):
        assert {event.rig for event in bench.events_of(type)} == set(WIRED)


async def test_a_specimen_that_cracked_unseen_on_a_machine_with_no_trip_is_no_runout(bench):
    rig = await bench.add(trips=False, criteria={"trip": False, "frequency_drop": 0.05})
    await bench.launch()
    await bench.start(rig, stop_cycles=16_200)
    await bench.wait(60)
    rig.fault("cable_out")
    await bench.wait(300, step=60)
    assert (rig.state, rig.runs[-1].outcome) == ("count_reached", "failure")
    rig.clear()
    record, truth = await bench.verdict(rig)
    assert (record.status, record.cycles) == ("doubtful", truth.cycles)


async def test_a_half_open_socket_is_given_up_and_the_run_followed_on(bench):
    rigs = await all_running(bench, [name for name in WIRED if name.endswith("tcp")] + SERVICES)
    await bench.wait(100)  # too many cycles for a reset to hide in the time that it takes to give up
    for rig in rigs:
        rig.fault("half_open")
    for rig in rigs:
        assert_true(*await bench.verdict(rig))


@pytest.mark.parametrize("fault", ["late", "short", "garbled", "echo"])
async def test_spoilt_replies_up_to_the_last_cycle_change_nothing(bench, fault):
    rigs = await all_running(bench, [*WIRED, "instron-serial"], SURVIVES, 50_000)
    await bench.wait(270, step=30)  # from here on, no gap is long enough to hide a reset of the counter
    while any(rig.state == "running" for rig in rigs):
        for rig in rigs:
            rig.fault(fault, delay=5 * POLL_SECONDS)
        await bench.wait(60)
    for rig in rigs:
        record, truth = await bench.verdict(rig)
        if fault == "late" and rig.transport.startswith(("stream", "mqtt")):  # a burst can look like a jump
            assert record.cycles_lower <= truth.cycles == record.cycles
            assert record.status == "doubtful" or record.outcome == truth.outcome
        else:
            assert_true(record, truth)


async def test_old_messages_that_are_bare_counts_are_no_reset_of_the_counter(bench):
    rig = await bench.running(SURVIVES, 30_000, 150, transport="mqtt-counter", criteria={"quiet_seconds": 40})
    for _ in range(3):
        rig.fault("echo")
        await bench.wait(30)
    assert_true(*await bench.verdict(rig))


async def test_zeros_with_a_bad_status_are_no_reset_of_the_counter(bench):
    (rig,) = await all_running(bench, ["opcua"], SURVIVES, 50_000)
    await bench.wait(270, step=30)
    rig.fault("bad_status", seconds=60)
    await bench.until(lambda: bench.events_of("link_lost"))
    assert "has the status" in bench.events_of("link_lost")[0].text
    assert_true(*await bench.verdict(rig))


@pytest.mark.parametrize("transport", ["mqtt-counter", "opcua"])
async def test_a_silent_device_is_a_lost_link_and_no_failure_and_its_password_is_kept(
    bench, transport, caplog
):
    rig = await bench.lab.add("rig", transport=transport)
    keys = {"name": "rig", "profile": rig.profile, "frequency": rig.frequency, "control": False}
    bench._rigs["rig"] = keys | {
        "url": rig.url.replace("://", "://reader:hunter2@") + "?timeout=60",
        "poll_seconds": POLL_SECONDS,
        "counter": "retentive",
        "criteria": {"stop_is_failure": True, "quiet_seconds": 40},
    }
    await bench.launch()
    await bench.start(rig, SURVIVES, 90_000)
    await bench.wait(30)
    rig.fault("cable_out")
    await bench.until(lambda: not bench.state(rig).connected)
    assert bench.record(rig).status == "open"
    shown = f"{bench.state(rig)} {bench.events} {caplog.text}".encode()
    assert b"hunter2" not in shown + b"".join(path.read_bytes() for path in bench.folder.glob("lab.db*"))
    rig.clear()
    assert_true(*await bench.verdict(rig))


async def test_a_log_that_is_cut_rotated_emptied_and_lost_gives_the_true_count(bench):
    rigs = await all_running(bench, LOGS, SURVIVES, 60_000)
    for fault in ("short", "rotate", "garbled", "truncate", "wild_count", "vanish"):
        for rig in rigs:
            rig.fault(fault)
        await bench.wait(40)
    await bench.wait(600, step=60)
    assert bench.campaign().runs == ()
    for rig in rigs:
        rig.clear()
    for rig in rigs:
        assert_true(*await bench.verdict(rig))


async def test_rigs_that_misbehave_never_hold_up_a_healthy_one(bench):
    healthy = await bench.add("healthy", transport="modbus-rtu")
    sick = {
        "cable_out": await bench.add("silent", beside=healthy),
        "garbled": await bench.add("garbled", transport="query-serial"),
        "wild_count": await bench.add("wild"),
        "vanish": await bench.add("gone", transport="stream-serial"),
    }
    await bench.launch()
    for rig in (healthy, *sick.values()):
        await bench.start(rig)
    await bench.wait(30)
    for fault, rig in sick.items():
        rig.fault(fault, seconds=10**6)
    assert_true(*await bench.verdict(healthy))
    assert [run.specimen for run in bench.campaign().runs] == ["healthy"]
    assert "healthy" not in [event.rig for event in bench.events_of("link_lost")]
    for rig in sick.values():
        rig.clear()
    for rig in sick.values():
        assert_true(*await bench.verdict(rig))
