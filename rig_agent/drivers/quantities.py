"""What a profile can name, and the units that each may come in."""

COUNT = {"cycles": 1.0, "segments": 0.5, "quarter-cycles": 0.25}
FREQUENCY = {"Hz": 1.0}
FORCE = {
    "kN": 1.0,
    "N": 1e-3,
    "daN": 1e-2,
    "MN": 1e3,
    "kgf": 9.80665e-3,
    "lbf": 4.4482216152605e-3,
    "kip": 4.4482216152605,
}
DISPLACEMENT = {"mm": 1.0, "m": 1e3, "cm": 10.0, "um": 1e-3, "µm": 1e-3, "in": 25.4}

PEAKS = ("max", "min", "mean", "amplitude")

MEASURED = {
    "count": COUNT,
    "frequency": FREQUENCY,
    **{f"force_{peak}": FORCE for peak in PEAKS},
    **{f"displacement_{peak}": DISPLACEMENT for peak in PEAKS},
}
SAMPLED = {"force": FORCE, "displacement": DISPLACEMENT}
SET = {"static_force": FORCE, "force_amplitude": FORCE, "stop_cycles": COUNT}

UNITS = MEASURED | SAMPLED | SET
"""For each name, the factors that turn its units into the first of them, which the agent works in."""


def working_unit(name: str) -> str:
    return next(iter(UNITS.get(name, ())), "")


def with_unit(name: str, value: float) -> str:
    """With its unit: counts and codes in full, measurements to six digits."""
    digits = 6 if name in UNITS and name != "count" else 12
    return f"{value:,.{digits}g} {working_unit(name)}".rstrip()
