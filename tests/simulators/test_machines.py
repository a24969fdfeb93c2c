import statistics

import pytest

from fatigue_core.errors import InputError
from simulators import AREA, MATERIAL, Pace
from simulators import machine as machine_module
from simulators.ledger import Ledger
from simulators.machine import Job, Machine
from simulators.sensors import BUILDS


def started(kind="resonance", stress_range=300, stop_cycles=0, trips=True, pace=None):
    machine = Machine("rig", BUILDS[kind], Ledger(MATERIAL, 0, AREA), pace or Pace(speed=0), trips)
    machine.set_job(Job("S1", 10, stress_range * AREA / 2000, stop_cycles))
    machine.start()
    return machine


def mean_at(machine, cycles, measure):
    machine.run_cycles(int(cycles) - machine.run.cycles)
    return statistics.mean(measure(machine.display().signals) for _ in range(50))


def frequency(signals):
    return signals.frequency


def stiffness(signals):
    return (signals.force_max - signals.force_min) / (signals.displacement_max - signals.displacement_min)


def test_a_resonance_machine_warms_up_and_loses_frequency_until_it_trips():
    machine = started()
    life = machine.run.life
    early, settled, half, late, last = (
        mean_at(machine, cycles, frequency) for cycles in (1, 2000, life / 2, 0.95 * life, life - 1)
    )
    assert early > 1.02 * settled
    assert (settled, half, last) == pytest.approx((105, 105, 0.95 * 105), rel=0.001)
    assert half > late > last
    machine.run_cycles(10**6)
    assert (machine.display().motion, machine.display().counter) == ("tripped", life)
    assert machine.run.outcome == "failure"


def test_a_servo_machine_holds_its_frequency_and_loses_stiffness():
    machine = started("servo")
    life = machine.run.life
    assert mean_at(machine, life / 2, stiffness) == pytest.approx(100, rel=0.005)
    assert mean_at(machine, life - 1, stiffness) == pytest.approx(80, rel=0.005)
    assert mean_at(machine, life - 1, frequency) == pytest.approx(10, rel=0.001)
    assert len({machine.display().signals for _ in range(5)}) == 5


def test_a_machine_without_a_trip_runs_on_to_fracture_and_says_nothing():
    machine = started(trips=False)
    machine.run_cycles(10**7)
    assert (machine.display().motion, machine.run.outcome) == ("stopped", "failure")
    assert machine.run.cycles == pytest.approx(1.05 * machine.run.life, abs=2)


def test_a_runout_stops_on_its_count_and_its_retest_is_shorter_than_a_new_specimens_life():
    machine = started(stress_range=120, stop_cycles=10**7)
    machine.run_cycles(10**9)
    assert (machine.display().motion, machine.run.cycles) == ("count_reached", 10**7)
    with pytest.raises(InputError, match="cycle limit"):
        machine.start()
    machine.set_job(Job("S1", 10, 300 * AREA / 2000))
    machine.zero()
    machine.start()
    machine.run_cycles(10**9)
    assert [run.outcome for run in machine.ledger.runs] == ["runout", "failure"]
    assert machine.run.cycles < started().run.life
    with pytest.raises(InputError, match="broken"):
        machine.start()


def test_a_power_cut_clears_the_counter_but_not_the_truth():
    machine = started()
    machine.run_cycles(5000)
    machine.interlock("power_cut")
    with pytest.raises(InputError, match="power_cut"):
        machine.start()
    machine.release()
    assert not machine.running
    machine.start()
    machine.run_cycles(300)
    assert (machine.display().counter, machine.run.cycles, len(machine.ledger.runs)) == (300, 5300, 1)


@pytest.mark.parametrize(
    ("pace", "cycles"), [(Pace(), 210), (Pace(speed=10), 2100), (Pace(run_seconds=8), 2500)]
)
def test_the_clock_is_adjustable(monkeypatch, pace, cycles):
    now = [0.0]
    monkeypatch.setattr(machine_module, "time", type("Clock", (), {"monotonic": lambda: now[0]}))
    machine = started(stress_range=100, stop_cycles=10_000, pace=pace)
    now[0] = 2.0
    assert machine.display().counter == cycles
