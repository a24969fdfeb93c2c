"""Logs in the layouts of WaveMatrix and MTS, with made-up numbers."""

GERMAN = ["Zyklen gesamt", "Verstrichene Zyklen", "Schritt"] + [
    f"{channel}(Prüfrahmen (0,2):{name}):{peak} ({unit})"
    for channel, name, unit in [("Dehnung", "Strain", "%"), ("Kraft", "Load", "N"), ("Weg", "Position", "mm")]
    for peak in ("Maximum", "Minimum")
]


def heading(delimiter=";", quote='"'):
    return "".join(f"{quote}{name}{quote}{delimiter}" for name in GERMAN) + "\r\n"


def rows(counts, delimiter=";", point=".", force=8000.5):
    lines = [[count, count, 1, 0.2, 0.1, force, 800.5, -3.25, -3.75] for count in counts]
    return "".join(
        "".join(f"{cell}{delimiter}".replace(".", point) for cell in line) + "\r\n" for line in lines
    )


def block(cycle, unit="segments"):
    per_cycle = 2 if unit == "segments" else 1
    points = [(0, 1, 10), (0, 2, 55), (0.5, 3, 100), (0.5, 2, 55)]
    lines = [
        f"0,5\t{mm},0\t{kgf}\t{(cycle + half) * per_cycle:g}".replace(".", ",") for half, mm, kgf in points
    ]
    above = ["", "Acquisition cyclique\t\t\tDurée\t1,5\tSec", f"Mémorisé à: \t{cycle}\tcycle", "Points: \t4"]
    return "\r\n".join(["", *above, "Durée\tDéplacement\tEffort\tCompte", f"Sec\tmm\tkgf\t{unit}", *lines])
