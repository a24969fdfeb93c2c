"""Numbers as a report prints them."""

import math
from collections.abc import Sequence

MISSING = "–"


def strength(value: float) -> str:
    """To four digits: 177.5, 0.6490, 1,250."""
    if not 1e-3 <= value < 1e6:
        return f"{value:.3e}"
    return f"{value:,.{max(3 - math.floor(math.log10(float(f'{value:.4g}'))), 0)}f}"


def difference(value: float, beside: float) -> str:
    """With its sign, and the decimals of the strength `beside` it."""
    form = "+.2e" if "e" in strength(beside) else f"+z,.{len(strength(beside).partition('.')[2])}f"
    return format(value, form).replace("-", "−")


def change(percent: float) -> str:
    return f"{percent:+z.1f} %".replace("-", "−")


def life(cycles: float) -> str:
    """To three digits, in thousands or millions where that is shorter."""
    if cycles >= 1e12:
        return "∞"
    rounded = float(f"{cycles:.3g}")
    size, suffix = next(pair for pair in ((1e9, "G"), (1e6, "M"), (1e3, "k"), (0, "")) if rounded >= pair[0])
    return f"{rounded / (size or 1):g}{suffix}"


def span(ends: Sequence[str]) -> str:
    """As in "120 to 300", or "120" where both ends are alike."""
    return " to ".join(dict.fromkeys(ends))


def ratio(value: float) -> str:
    return "−∞" if math.isinf(value) else f"{value:.3g}".replace("-", "−")
