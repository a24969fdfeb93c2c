"""What a machine's sensors show of the specimen: the start-up transient, noise and the growing crack."""

import math
import random
from dataclasses import dataclass
from typing import Literal

MachineKind = Literal["resonance", "servo"]

CRACK_SHARE = 0.2  # of the life, during which the crack shows
FRACTURE_SHARE = 0.05  # of the life, from the machine's trip level to a specimen in two pieces
STIFFNESS_LOSS = 0.2  # at the trip level
STIFFNESS = 100.0  # kN/mm of an uncracked specimen in its grips
PEAK_NOISE = 0.003
FREQUENCY_NOISE = 0.0002


@dataclass(frozen=True)
class MachineTraits:
    """How a kind of machine behaves. `frequency_loss` is at the trip level; `overshoot` at the start."""

    frequency: float
    settling_cycles: int
    frequency_loss: float
    overshoot: float


BUILDS: dict[MachineKind, MachineTraits] = {
    "resonance": MachineTraits(frequency=105.0, settling_cycles=1000, frequency_loss=0.05, overshoot=0.03),
    "servo": MachineTraits(frequency=10.0, settling_cycles=100, frequency_loss=0.0, overshoot=0.0),
}


@dataclass(frozen=True)
class SensorValues:
    """Hz, kN and mm. All are zero at rest."""

    frequency: float = 0.0
    force_max: float = 0.0
    force_min: float = 0.0
    displacement_max: float = 0.0
    displacement_min: float = 0.0


def crack_size(life: float, left: float) -> float:
    """0 until the last fifth of the life, 1 at the trip level, about 2 at fracture."""
    if math.isinf(life):
        return 0.0
    return min(max(1.0 - left / (CRACK_SHARE * life), 0.0) ** 3, 2.0)


def measure(
    traits: MachineTraits,
    static: float,
    amplitude: float,
    since_start: int,
    crack: float,
    noise: random.Random,
) -> SensorValues:
    transient = math.exp(-6.0 * since_start / traits.settling_cycles)
    amplitude *= 1.0 - 0.3 * transient
    stiffness = STIFFNESS * (1.0 - STIFFNESS_LOSS * crack)
    frequency = (
        traits.frequency * (1.0 + traits.overshoot * transient) * (1.0 - traits.frequency_loss * crack)
    )
    return SensorValues(
        frequency * noise.gauss(1.0, FREQUENCY_NOISE),
        static + amplitude * noise.gauss(1.0, PEAK_NOISE),
        static - amplitude * noise.gauss(1.0, PEAK_NOISE),
        (static + amplitude * noise.gauss(1.0, PEAK_NOISE)) / stiffness,
        (static - amplitude * noise.gauss(1.0, PEAK_NOISE)) / stiffness,
    )
