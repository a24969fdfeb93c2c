"""How often the reader notices a column that holds several series, and how often it warns without cause.

    python benchmarks/series_detection.py [--tables 300]

Each simulated table also has columns that do not split it: a machine, a test day, a thickness, the level's
number, a frequency that goes with the level, the rounded duration, and the part of the curve. The curves
have a knee, and the scatter is skewed and grows towards it, none of which the reader's test assumes.
"""

import argparse

import numpy as np

from fatigue_core.files import parse_results

HEADING = "c1,stress_range,cycles,outcome,machine,day,thickness,step,frequency,hours,part\n"


def table(random: np.random.Generator, each: int, strengths: list[float], own_levels: bool) -> str:
    """`each` specimens a series. With `own_levels` each series is tested at levels that suit its strength."""
    slope, scatter, lines = random.uniform(3, 10), random.uniform(0.08, 0.25), []
    levels = np.geomspace(0.95, random.uniform(1.6, 2.5), random.integers(3, 7))
    for series, strength in enumerate(strengths, 1):
        for number in range(each):
            step = number % len(levels)
            stress = round(200 * levels[step] * (strength if own_levels else np.mean(strengths)))
            share = stress / (200 * strength)
            median = 6.2 - slope * np.log10(share) + 0.5 * np.exp(-8 * (share - 1))
            spread = scatter * (1 + 0.7 * np.exp(-3 * abs(share - 1)))
            cycles = round(10 ** min(median - spread * (random.gumbel() - 0.37) / 1.28, 7))
            others = (random.integers(2), random.integers(4), round(random.normal(8, 0.1), 1), step)
            derived = (30 if share > 1.3 else 100, round(cycles / 360_000), "HCF" if cycles > 1e5 else "LCF")
            outcome = "failure" if cycles < 1e7 else "runout"
            lines.append(",".join(map(str, (series, stress, max(cycles, 1), outcome, *others, *derived))))
    return HEADING + "\n".join(lines)


def named_column(text: str) -> str | None:
    warnings = [one for one in parse_results(text.encode()).warnings if one.code == "several_series"]
    return warnings[0].options[0].values[0] if warnings else None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", type=int, default=300)
    tables, random = parser.parse_args().tables, np.random.default_rng(0)
    print("specimens a series | any warning, equal strengths | c1 named, one series 10, 25, 100 % stronger")
    for each in (6, 12, 30, 100):
        shares = []
        for stronger in (1.0, 1.1, 1.25, 2.0):
            texts = (table(random, each, [1, stronger], stronger > 1.5 or n % 2 == 0) for n in range(tables))
            named = [named_column(text) for text in texts]
            shares.append((tables - named.count(None) if stronger == 1 else named.count("c1")) / tables)
        print(f"{each:18d} | " + " | ".join(f"{share:6.1%}" for share in shares), flush=True)


if __name__ == "__main__":
    main()
