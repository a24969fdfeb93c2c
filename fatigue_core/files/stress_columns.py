"""Which columns of a table give the load, and what kind of stress each holds."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from fatigue_core.files.headings import KINDS, STRESS_ROLES, is_logarithm, plain
from fatigue_core.files.hints import Hints
from fatigue_core.files.numbers import parse_number
from fatigue_core.files.remarks import ratio_in
from fatigue_core.files.table import Column, Table, prefer_words_to_symbols
from fatigue_core.messages import option
from fatigue_core.runs import same_ratio

_ULTIMATE = re.compile(r"(s|sigma) ?u\b")


@dataclass(frozen=True)
class StressColumns:
    """The columns that give the load, by kind. The first gives the range, alone or with the second."""

    kinds: Mapping[str, Column]
    ratio: Column | None
    given_ratio: float | None  # for a table with no column of ratios: the user's, or its title's

    def describe(self) -> str:
        (kind, column), *others = self.kinds.items()
        if kind == "range":
            return f"stress range from {column}"
        if kind == "amplitude":
            return f"stress range = 2 × amplitude {column}"
        if others:
            return f"stress range from {kind} {column} and {others[0][0]} {others[0][1]}"
        return f"stress range = (1 − R) × maximum {column}, R " + (
            f"from {self.ratio}" if self.ratio else f"= {self.given_ratio:g}"
        )


def _beside(column: Column, found: Sequence[Column]) -> bool:
    """Whether a heading such as "Min" continues a group whose first column names both stress and kind."""
    return any(
        other.heading.role in KINDS and abs(other.index - column.index) < len(KINDS) - 1 for other in found
    )


def _by_heading(table: Table, wanted: str | None, group: str, cure: str) -> dict[str, Column]:
    found = table.best_matches(*STRESS_ROLES)
    if not found:
        kind = option("stress", "range", "amplitude", "max", group=group)
        also = "" if wanted else f" Unless its heading says what it holds, give {kind} too."
        raise table.error(f"no column is headed as a stress. {table.listing()} {cure}{also}")
    # A force or a bare "Amplitude" must not win only because the stress has a word that is not known.
    for rival in table.columns if found[0].heading.rank == 1 else ():
        if rival.heading.kind in ("range", "amplitude", "max") and rival.heading.in_stress_unit:
            raise table.error(f"both {found[0]} and {rival} could be the stress. {cure}")
    # "Max" and "Min" under one heading "Stress" are less sure than their neighbour, yet belong with it.
    found += [
        column
        for column in table.with_role(*KINDS)
        if column.heading.tags <= set(KINDS) and not column.heading.unit and column not in found
        if column.heading.role not in {other.heading.role for other in found}
        if _beside(column, found)
    ]
    if not any(re.search(r"\bo\b|so\b|ober", plain(column.heading.text)) for column in found):
        # Su is the lower stress only beside So. In English it is the ultimate strength.
        found = [column for column in found if not _ULTIMATE.match(plain(column.heading.text))] or found
    kinds: dict[str, Column] = {}
    for column in found:
        role = str(column.heading.role)
        if column not in prefer_words_to_symbols([other for other in found if other.heading.role == role]):
            continue
        if role in kinds:
            raise table.error(f"both {kinds[role]} and {column} could be the stress. {cure}")
        kinds[role] = column
    bare = kinds.pop("stress", None)
    if bare and wanted and wanted not in kinds:
        return {wanted: bare} | kinds
    if bare and not kinds.keys() & {"range", "amplitude", "max"}:
        raise _which_kind(table, bare, group)
    return kinds


def _which_kind(table: Table, column: Column, group: str) -> Exception:
    return table.error(
        "the heading does not say whether this is a range (σmax − σmin), an amplitude (half of that) or a "
        f"maximum. Give {option('stress', 'range', group=group)}, "
        f"{option('stress', 'amplitude', group=group)}, or {option('stress', 'max', group=group)} with "
        f"{option('ratio')}.",
        column=column,
        code="ambiguous_stress",
    )


def _given_ratio(table: Table, column: Column, hint: float | None, needed: bool) -> float | None:
    """The user's ratio; else, if needed, an "R = 0.1" of the heading or a title. The two must agree."""
    said = ratio_in([column.heading.text]) or ratio_in(" ".join(cells) for _, cells in table.titles)
    if hint is not None and said and not any(same_ratio(hint, ratio) for ratio in said):
        raise table.error(
            f"it says R = {said[0]:g}, but {option('ratio')} gives {hint:g}. Correct one of them.",
            code="contradicts_file",
        )
    return said[0] if hint is None and needed and len(said) == 1 else hint


def ratio_column(table: Table, hints: Hints, needed: bool, group: str = "") -> Column | None:
    """A small r is also a radius. It gives way to any other heading, and to values that look like one."""
    if (name := hints.get("ratio_column")) is not None:
        return None if name == "none" else table.named(name, option("ratio_column"))
    found = prefer_words_to_symbols(table.with_role("ratio"))
    found = [column for column in found if column.heading.text != "r"] or found
    if len(found) > 1:
        cure = "Rename one" if group else f"Name one with {option('ratio_column')}"
        raise table.error(f"both {found[0]} and {found[1]} could be the stress ratio. {cure}.")
    if found and found[0].heading.text == "r" and not needed:
        cells = (parse_number(found[0].cell(row)) for row in table.first_rows())
        values = [number.smaller for number in cells if number]
        if values and min(values) > 0.1 and max(values) >= 1:
            return None
    return found[0] if found else None


def stress_columns(table: Table, hints: Hints, cure: str, group: str = "") -> StressColumns:
    """`cure` says how to name the column, and `group` is that of the options in messages."""
    wanted, name = hints.get("stress"), hints.get("stress_column")
    if name is None:
        kinds = _by_heading(table, wanted, group, cure)
    else:
        column = table.named(name, option("stress_column"))
        kind = column.heading.kind if column.heading.role or "#" not in column.heading.tags else None
        if column.heading.scale and column.heading.unit:
            raise table.error("the heading holds a factor. Give the stresses themselves.", column=column)
        if is_logarithm(column.heading) and hints.get("log10") not in ("stress", "both"):
            cure = "" if group else f", or {option('log10', 'stress', 'both')}"
            raise table.error(f"these are logarithms. Give the stresses themselves{cure}.", column=column)
        if not (kind := kind or wanted):
            raise _which_kind(table, column, group)
        kinds = {kind: column}
        partners = [other for other in table.best_matches("min") if other.heading.unit == column.heading.unit]
        if kind == "max" and len(partners) == 1:
            kinds["min"] = partners[0]
    if (lower := hints.get("min_column")) is not None:
        kinds["min"] = table.named(lower, option("min_column"))
    kinds = {kind: kinds[kind] for kind in KINDS if kind in kinds}
    first, column = next(iter(kinds.items()))
    if wanted and wanted not in kinds:
        raise table.error(
            f"the heading says {first}, but {option('stress', group=group)} says {wanted}. Leave that out, "
            "or correct the heading.",
            column=column,
            code="contradicts_file",
        )
    if len(kinds) == 1 and first in ("min", "mean"):
        raise table.error(f"a {first} stress alone gives no range. {table.listing()} {cure}", column=column)
    needed = len(kinds) == 1 and first == "max"
    ratio = ratio_column(table, hints, needed, group)
    given = None if ratio else _given_ratio(table, column, hints.get("ratio"), needed)
    if needed and not ratio and given is None:
        named = f"name a column with {option('ratio_column')} or {option('min_column')}"
        columns = "add a column stress_ratio or stress_min" if group else named
        raise table.error(
            f"a maximum stress gives a range only with the stress ratio. Give {option('ratio')}, or "
            f"{columns}.",
            column=column,
            code="missing_ratio",
        )
    return StressColumns(kinds, ratio, given)
