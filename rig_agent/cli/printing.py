"""JSON, tables, paragraphs and numbers on the terminal. Users' text is never read as markup."""

import json
import math
import shutil
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence


def stress_text(value: float) -> str:
    """Five figures from 100 on, as the literature prints them, and four below."""
    decimals = 3 - math.floor(math.log10(abs(value))) + (abs(value) >= 100) if value else 0
    return f"{value:.{max(decimals, 0)}f}" if decimals < 9 and abs(value) < 1e12 else f"{value:.4g}"


def cycles_text(value: float | None, never: str = "never") -> str:
    if value is None or math.isinf(value):
        return never
    return f"{value:,.0f}" if 1000 <= value < 1e12 else f"{value:.4g}"


def percent_text(probability: float) -> str:
    return f"{100 * probability:.6g} %"


def interval_text(lower: float | None, upper: float | None, text: Callable[[float], str]) -> str:
    return "" if lower is None or upper is None else f"{text(lower)} to {text(upper)}"


def print_json(document: Mapping[str, object]) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


def print_paragraph(text: str, indent: str = "", gap: bool = False) -> None:
    """Wrapped to the terminal; a no-break space holds its words together."""
    width = min(shutil.get_terminal_size((110, 24)).columns, 110)
    lines = textwrap.fill(
        text, width, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False
    )
    print("\n" * gap + lines.replace("\xa0", " "))


def print_table(
    title: str, columns: Sequence[str], rows: Iterable[Sequence[str]], words: Sequence[int] = ()
) -> None:
    """Never cut to the terminal's width: a clipped number would be a wrong one. `words` are set left."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, show_edge=False)
    for index, column in enumerate(columns):
        is_text = index in words or column in ("Specimen", "Quantity", "Curve", "Test")
        table.add_column(column, justify="left" if is_text else "right")
    for row in rows:
        table.add_row(*row)
    print_paragraph(title, gap=True)
    Console(markup=False, emoji=False, highlight=False, width=1000).print(table)
