"""Many runs under random faults, with every stored result held against the simulators' truth.

    python -m benchmarks.agent_soak [--runs 1000] [--seed 0] [--hasty] [--relays] [--keep FOLDER]

`woehler run` follows both kinds of machine on every transport, at 50 times their real speed. Each rig
suffers the simulators' faults; the agent is killed or suspended, its database locked, and its broker fails.
After a power cut a person resumes the run at the agent, and only then at the machine. With --hasty the
machine is restarted the moment that power returns, so the agent may never see its counter at zero.
Some rigs are read through relays, which are killed, suspended and robbed of their buffers.
Some tests are never declared. The database and the logs of a soak that fails are kept.
Commands go to PLCs that scan, and the technician changes set-points at their panels. Exits with status 1 on a
wrong force or a missed stop, if a result is lost, doubled or misjudged, an event missing or out of order,
or a run not over within five minutes.
"""

import argparse
import asyncio
import json
import random
import shutil
import sqlite3
import tempfile
import time
from collections import Counter
from contextlib import AsyncExitStack, closing
from functools import partial
from itertools import cycle
from pathlib import Path

from benchmarks.agent_process import AgentProcess, campaign_keys, rig_keys
from benchmarks.agent_soak_broker import FaultyBroker
from benchmarks.agent_soak_control import MACHINE_FAULTS, PULSED_PROFILE
from benchmarks.agent_soak_counters import add_counter_rigs, at_stopping_count, possible_fault
from benchmarks.agent_soak_person import Person, outcome_of
from benchmarks.agent_soak_relays import add_relayed_rigs
from benchmarks.agent_soak_results import SLEEP_SECONDS, PowerCuts, add_result_rigs, sleep_agent
from rig_agent.store import read_campaign
from simulators import FAULTS, TRANSPORTS, Lab, Pace
from simulators.faults import REPLY_FAULTS
from simulators.transports import SERVICE_TRANSPORTS

SPEED = 50
RIG_FAULT_SECONDS = 6  # between faults, on average
AGENT_FAULT_SECONDS = 10
SCAN_SECONDS = (0.01, 0.02, 0.05, 0.1)
READABLE_SECONDS = 3.0  # an agent that could read a count for longer must have it, despite corrupt replies
CRACK_TOLERANCE = 0.02  # of the life: how well a threshold on a noisy signal can show it


async def add_rigs(lab, folder, broker, only_relays):
    """The lab file's keys of each rig, and the relays by their rigs' names."""
    rigs = []

    async def add(kind, transport, trips=True, beside=None, tells_power_ups=True, **more):
        name, scan = f"{len(rigs)}-{kind}-{transport}", SCAN_SECONDS[len(rigs) % len(SCAN_SECONDS)]
        rig = await lab.add(
            name,
            kind,
            transport,
            scan_seconds=scan,
            trips=trips,
            beside=beside,
            tells_power_ups=tells_power_ups,
        )
        more |= {"max_frequency": 2 * SPEED * rig.frequency, "criteria.quiet_seconds": 4}
        more["criteria.settle_cycles"] = 1000 if kind == "resonance" else 100
        if not trips:  # at this speed, a crack goes from its threshold to fracture in a third of a second
            more |= {"poll_seconds": 0.04, "criteria.trip": False}
        if more.get("profile") == "relay":
            more["url"] = f"{broker.url}/{name}"
        rigs.append(rig_keys(rig, **more))
        return rig

    relays = await add_relayed_rigs(add, broker, folder)
    if only_relays:
        return rigs, relays
    for transport in (*TRANSPORTS, *SERVICE_TRANSPORTS):
        await add("resonance", transport)
        await add("servo", transport)
    for transport in ("modbus-tcp", "modbus-rtu", "query-serial"):
        await add("resonance", transport, control=False)
        await add("resonance", transport, False, **{"criteria.frequency_drop": 0.05})
        await add("servo", transport, False, **{"criteria.stiffness_drop": 0.2})
    for transport in ("mqtt", "opcua"):
        await add("resonance", transport, False, **{"criteria.frequency_drop": 0.05})
        await add("resonance", transport, tells_power_ups=False)
    first = await add("resonance", "modbus-rtu", profile="sim-modbus-16bit")
    await add("servo", "modbus-rtu", beside=first)
    await add("resonance", "modbus-tcp", profile="sim-modbus-16bit", control=False)
    (folder / "pulsed.toml").write_text(PULSED_PROFILE)
    for transport in ("modbus-tcp", "modbus-rtu", "modbus-rtu-tcp"):
        await add("resonance", transport, profile="pulsed.toml")
    await add_result_rigs(add)
    await add_counter_rigs(add)
    return rigs, relays


def log_fault(agent, where, fault):
    """Beside the database, with the time of day as its events have it."""
    with agent.database.with_name("faults.log").open("a") as file:
        print(f"{time.time():.2f} {where}: {fault}", file=file)


async def cause_rig_faults(agent, rig, person, chance, caused, hasty):
    trials, cuts = person.trials, PowerCuts(rig, SPEED, chance, hasty)
    person.power_cuts = cuts
    while True:
        await asyncio.sleep(chance.expovariate(1 / RIG_FAULT_SECONDS))
        fault = chance.choice([name for name in FAULTS if name != "panel_change"])  # the technician does that
        if trials.under_way and fault in MACHINE_FAULTS:
            continue
        fault = possible_fault(rig, fault)
        seconds = None if fault in REPLY_FAULTS else chance.uniform(0.1, 2.5)
        if fault == "power_cut":
            # The result of an undeclared test is the machine's count, which is only as good as its counter.
            if not person.undeclared:
                log_fault(agent, rig.name, f"{fault} for {seconds} s")
                caused[await cuts.cause(seconds)] += 1
            continue
        log_fault(agent, rig.name, f"{fault} for {seconds} s")
        rig.fault(fault, seconds)
        if fault == "half_open":
            person.half_open_at = time.monotonic()
        caused["on rigs"] += 1


async def cause_agent_faults(agent, broker, chance, caused, over):
    for fault in cycle(["kills", "broker faults", "sleeps", "locks"]):
        await asyncio.sleep(chance.uniform(0.25, 1.75) * AGENT_FAULT_SECONDS)
        if over.is_set():
            return
        caused[fault] += 1
        log_fault(agent, "agent", fault)
        if fault == "kills":
            await agent.kill_and_restart()
        elif fault == "sleeps":
            await sleep_agent(agent, chance.uniform(*SLEEP_SECONDS))
        elif fault == "broker faults":
            caused[await broker.suffer(chance.uniform(1, 15))] += 1
        else:
            with closing(sqlite3.connect(agent.database, timeout=60, check_same_thread=False)) as other:
                await asyncio.to_thread(other.execute, "BEGIN IMMEDIATE")
                await asyncio.sleep(chance.uniform(1, 5))


def judge(record, done, by_criterion):
    truth, outcome = done.truth, outcome_of(done.truth, done.stop_cycles)
    if done.asked == "run_not_started" and record.outcome == "invalid":
        if done.readable_seconds > READABLE_SECONDS:
            return "LOST: no cycle counted, though the count could be read"
        cause = "its count lost in a power cut" if done.count_lost else "its link silent"
        return f"never read, and {cause}: alerted, and closed as invalid"
    least = most = truth.cycles
    outcomes = {outcome}
    if by_criterion and truth.life and truth.cycles >= (1 - CRACK_TOLERANCE) * truth.life:
        least = (1 - CRACK_TOLERANCE) * truth.life
        if truth.cycles <= (1 + CRACK_TOLERANCE) * truth.life:
            outcomes |= {"failure", "runout"}
    same_test = (record.specimen, record.stress_range) == (truth.specimen, round(truth.stress_range))
    if not same_test or record.outcome not in outcomes:
        return "MISJUDGED: outcome"
    if record.cycles_upper < least or record.cycles_lower > most:
        return "MISJUDGED: count"
    if done.asked == "nothing":
        return "LOST: neither closed nor asked about"
    count = "within its stated bounds" if record.uncertain else "exact"
    if by_criterion and record.outcome == "failure":
        count = "at the crack"
    return f"{'settled by a person' if done.asked else 'closed by the agent'}, count {count}"


def audit(agent, db, lab, people, rigs, received):
    verdicts, published = (
        Counter(),
        Counter(event["run_id"] for event in received if event["type"] == "run_finished"),
    )
    for person, keys in zip(people, rigs, strict=True):
        records = {record.id: record for record in read_campaign(agent.database, keys["name"]).records}
        for done in person.done:
            record = records.pop(done.run_id, None)
            if record is None or record.status == "withdrawn":
                verdicts["LOST: withdrawn as never run" if done.truth.cycles else "withdrawn, never ran"] += 1
                print(f"Withdrawn: run {done.run_id}; truly {done.truth}")
                continue
            done = at_stopping_count(done, record) if keys.get("shared_counter") else done
            verdicts[verdict := judge(record, done, any(key.endswith("_drop") for key in keys))] += 1
            if verdict[0].isupper():
                stored = f"{record.outcome} at {record.count}, flags {record.flags}"
                print(f"{verdict}: run {record.id}, {stored}; truly {done.truth}")
            verdicts["LOST or DOUBLED on MQTT"] += published[record.id] != 1
        verdicts.update(person.trials.verdicts())
        verdicts["STALLED rigs"] += person.stalled
        verdicts["DOUBLED in the database"] += len(records)
    verdicts["LOST from the database"] += len(lab.truth()) - sum(
        len(one.done) + one.continued for one in people
    )
    stored = [id for (id,) in db.execute("SELECT id FROM events ORDER BY seq")]
    verdicts["EVENTS missing or out of order"] += [event["id"] for event in received] != stored
    logs = [agent.log, *(person.relay.log for person in people if person.relay)]
    verdicts["TRACEBACKS in the logs"] += sum(log.read_text().count("Traceback") for log in logs)
    print(f"{len(stored):,} events; outcomes {dict(Counter(run.outcome for run in lab.truth()))}")
    for verdict, number in sorted(verdicts.items()):
        print(f"{number:6}  {verdict}")
    return not any(number for verdict, number in verdicts.items() if verdict[0].isupper())


async def subscribe(broker, path):
    """With a session that the broker keeps, so that it receives all that the broker was sent."""
    command = ["mosquitto_sub", "-h", "127.0.0.1", "-p", str(broker.port), "-i", "soak", "-c", "-q", "1"]
    command += ["-t", "woehler/+/events"]
    await (await asyncio.create_subprocess_exec(*command, "-E")).wait()
    with path.open("w") as file:
        return await asyncio.create_subprocess_exec(*command, stdout=file)


async def soak(options, folder):
    began, caused, over = time.monotonic(), Counter(), asyncio.Event()
    async with Lab(seed=options.seed, pace=Pace(SPEED), folder=folder) as lab, FaultyBroker(folder) as broker:
        rigs, relays = await add_rigs(lab, folder, broker, options.relays)
        path = folder / "received.jsonl"
        # Refits of one family leave the processor to the rigs, whose results are what is judged here.
        campaigns = [campaign_keys(name, lab, [name]) | {"families": ["weibull"]} for name in lab.rigs]
        agent = AgentProcess(folder, campaigns, rigs, broker)
        subscriber = await subscribe(broker, path)
        try:
            async with AsyncExitStack() as processes, agent, asyncio.TaskGroup() as group:
                for relay in relays.values():
                    await processes.enter_async_context(relay)
                db, numbers = sqlite3.connect(agent.database, timeout=60), iter(range(options.runs))
                people = [Person(agent, db, lab, lab.rigs[one["name"]], one, options.seed) for one in rigs]
                fault_tasks = [
                    group.create_task(
                        cause_rig_faults(
                            agent, rig, person, random.Random(f"{options.seed}/{name}"), caused, options.hasty
                        )
                    )
                    for person, (name, rig) in zip(people, lab.rigs.items(), strict=True)
                ]
                for person, name in zip(people, lab.rigs, strict=True):
                    if relay := relays.get(name):
                        person.read_through(relay)
                        chance = random.Random(f"{options.seed}/{name}/relay")
                        fault_tasks.append(
                            group.create_task(relay.suffer(chance, caused, partial(log_fault, agent)))
                        )
                group.create_task(
                    cause_agent_faults(agent, broker, random.Random(options.seed), caused, over)
                )
                await asyncio.gather(*(person.work(numbers) for person in people))
                over.set()
                for task in fault_tasks:
                    task.cancel()
                await asyncio.sleep(60)  # for the agent to find its broker again
            await asyncio.sleep(2)
        finally:
            subscriber.terminate()
        # Delivery is at least once, and an event's id identifies a repeat.
        received = {event["id"]: event for event in map(json.loads, path.read_text().splitlines())}
        (folder / "truth.json").write_text(json.dumps([vars(run) for run in lab.truth()], indent=1))
        print(f"{len(rigs)} rigs, {(time.monotonic() - began) / 60:.0f} minutes; faults {dict(caused)}")
        with closing(db):
            return audit(agent, db, lab, people, rigs, list(received.values()))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--hasty", action="store_true", help="restart machines at once after a power cut")
    parser.add_argument("--relays", action="store_true", help="only the relayed rigs")
    parser.add_argument("--keep", type=Path, help="a new folder, in which the database and the logs stay")
    arguments = parser.parse_args()
    place = arguments.keep.absolute() if arguments.keep else Path(tempfile.mkdtemp(prefix="woehler-soak-"))
    place.mkdir(exist_ok=not arguments.keep)
    passed = False
    try:
        passed = asyncio.run(soak(arguments, place))
    finally:
        if passed and not arguments.keep:
            shutil.rmtree(place)
        else:
            print(f"The database and the logs are kept in {place}")
    raise SystemExit(not passed)
