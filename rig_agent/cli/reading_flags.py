"""The flags that say how to read a file, declared once for every command that reads one."""

import functools
import inspect
import sys
from collections.abc import Callable
from dataclasses import asdict, dataclass, fields, is_dataclass, replace
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from fatigue_core.errors import InputError
from fatigue_core.files import Hints, Results, load_hints, parse_results, parse_series, save_hints
from fatigue_core.files.hints import DecimalMark, Logarithms, StressKind
from fatigue_core.files.limits import RESULTS, Limits
from fatigue_core.files.results import tally

if TYPE_CHECKING:
    from rig_agent.store import CampaignRecord

_SUMMARIES = 10  # of a file's series; they differ only in their counts

ResultsFile = Annotated[
    str,
    typer.Argument(metavar="FILE", help="Results (text or a workbook), a database, or - for standard input."),
]


def option(text: str, metavar: str | None = None, *names: str) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, show_default=False)


def print_note(text: str) -> None:
    print(text, file=sys.stderr)


def is_columns_file(name: str | None) -> bool:
    """Any other name is that of a choice in an agent's database."""
    return name is not None and name.lower().endswith(".json")


def read_bytes(file: str | Path, limits: Limits) -> tuple[bytes, str]:
    if str(file) != "-":
        return limits.read_file(file), str(file)
    if sys.stdin.isatty():
        print_note("Paste the table, then press Ctrl-D (on Windows: Ctrl-Z and Enter).")
    return limits.read_stream(sys.stdin.buffer, "standard input"), "standard input"


@dataclass(frozen=True)
class Loaded:
    results: Results
    campaign: "CampaignRecord | None" = None  # when the results came from a database


@dataclass(frozen=True)
class ResultsFlags:
    """None stands for a flag that was not given."""

    ratio: Annotated[
        float | None,
        option(
            "Stress ratio σmin/σmax: chooses among a file's ratios, or gives that of a file with none.",
            "R",
            "--ratio",
            "--stress-ratio",
        ),
    ] = None
    runout_cycles: Annotated[
        float | None,
        option("Cycles at which an unbroken test is stopped. Labels only runs with no stated outcome.", "N"),
    ] = None
    campaign: Annotated[str | None, option("Campaign of a database that holds several.", "NAME")] = None
    stress: Annotated[StressKind | None, option('What a column headed just "Stress" or "Load" holds.')] = None
    stress_column: Annotated[str | None, option("Heading or number of the stress column.", "COLUMN")] = None
    cycles_column: Annotated[str | None, option("Heading or number of the cycles column.", "COLUMN")] = None
    outcome_column: Annotated[str | None, option("Likewise for outcomes, or none.", "COLUMN")] = None
    specimen_column: Annotated[str | None, option("Likewise for specimen names, or none.", "COLUMN")] = None
    outcome: Annotated[
        list[str] | None,
        option("What a word of the file means, as in 1=failure. Repeatable.", "WORD=OUTCOME"),
    ] = None
    unit: Annotated[
        str | None, option("Unit of stress of a file that names none (MPa).", "UNIT", "--unit")
    ] = None
    cycles_scale: Annotated[float | None, option("1000 if lives are in thousands.", "FACTOR")] = None
    decimal: Annotated[DecimalMark | None, option("Decimal mark, where 1.250 could mean either.")] = None
    sheet: Annotated[str | None, option("Name or number of a workbook's sheet.", "NAME")] = None
    header_row: Annotated[int | None, option("Row of the headings; 0 if there are none.", "ROW")] = None
    cells: Annotated[str | None, option("The cells to read, as in B3:F40, B:F or 3:40.", "RANGE")] = None
    ratio_column: Annotated[str | None, option("Column of stress ratios, or none.", "COLUMN")] = None
    min_column: Annotated[str | None, option("Column of minimum stresses.", "COLUMN")] = None
    runout_column: Annotated[
        str | None, option("Column that holds the cycles or stresses of runouts alone.", "COLUMN")
    ] = None
    log10: Annotated[Logarithms | None, option("Which columns hold decimal logarithms.")] = None
    where: Annotated[
        list[str] | None,
        option("Read only the rows with this value; also !=, <, >. Repeatable.", "COLUMN=VALUE"),
    ] = None
    series: Annotated[
        list[str] | None,
        option("Split the rows into series by this column, or by sheet. Repeatable.", "COLUMN"),
    ] = None
    columns: Annotated[
        str | None, option("Read as saved in this file. Other flags override it.", "FILE.json")
    ] = None
    save_columns: Annotated[
        str | None, option("Save these reading flags, once the file has been read.", "FILE.json")
    ] = None

    def __post_init__(self) -> None:
        # Commands use the ratio and the runout count themselves, so the saved values become the flags' own.
        if self.columns is not None and is_columns_file(self.columns):
            for name, value in load_hints(self.columns).items():
                if getattr(self, name) in (None, []):
                    object.__setattr__(self, name, value)
            object.__setattr__(self, "columns", None)

    def hints(self) -> Hints:
        """The flags as the keyword arguments of `read_results`."""
        return cast(
            Hints, {name: value for name, value in asdict(self).items() if name in Hints.__annotations__}
        )

    def read(self, file: str | Path) -> Results:
        """A results file, or standard input for "-". Says on standard error how it was read."""
        results = parse_results(*self._bytes(file), **self.hints())
        print_note(results.summary)
        for warning in results.warnings:
            print_note(f"Warning: {warning}")
        self.save()
        return results

    def read_series(self, file: str | Path, strict: bool = False) -> dict[str, Results]:
        """Each series of a results file, by name. Unless `strict`, an unreadable one is left out."""
        if self.campaign is not None:
            raise InputError("--series splits a results file, not a database. Leave out --campaign.")

        def left_out(name: str, error: InputError) -> None:
            print_note(f'Warning: Left out series "{name}": {error}')

        found = parse_series(*self._bytes(file), on_error=None if strict else left_out, **self.hints())
        for results in islice(found.values(), _SUMMARIES):
            print_note(results.summary)
        if len(found) > _SUMMARIES:
            print_note(f"Read {len(found) - _SUMMARIES:,} more series in the same way.")
        for name, results in found.items():
            for warning in results.warnings:
                print_note(f'Warning: Series "{name}": {warning}')
        self.save()
        return found

    def _bytes(self, file: str | Path) -> tuple[bytes, str]:
        for flag, name in (("--columns", self.columns), ("--save-columns", self.save_columns)):
            if name is not None and not is_columns_file(name):
                raise InputError(
                    f"{flag} is {name!r}. Give a file whose name ends in .json. The page's upload can "
                    "download a choice that was saved there."
                )
        return read_bytes(file, RESULTS)

    def save(self) -> None:
        """Write the file of --save-columns."""
        if self.save_columns is not None and is_columns_file(self.save_columns):
            save_hints(self.save_columns, self.hints())
            print_note(f"Saved how the file was read. Next time give --columns {self.save_columns}.")

    def request(self) -> dict[str, Any]:
        """The flags as the query of an upload. A saved choice that is no file is one of the agent's."""
        return asdict(replace(self, save_columns=None) if is_columns_file(self.save_columns) else self)

    def load(self, file: str | Path) -> Loaded:
        """As `read`, but the file may also be a database."""
        if str(file) != "-" and Path(file).suffix.lower() not in (".csv", ".tsv", ".xlsx"):
            from rig_agent.store import is_database

            if Path(file).is_file() and is_database(Path(file)):
                return self._load_campaign(Path(file))
        if self.campaign is not None:
            raise InputError(f"{file} is not a database, so it has no campaigns. Leave out --campaign.")
        return Loaded(self.read(file))

    def _load_campaign(self, database: Path) -> Loaded:
        from rig_agent.store import read_campaign

        for name, value in asdict(replace(self, ratio=None, runout_cycles=None, campaign=None)).items():
            if value not in (None, []):
                raise InputError(f"{database} is a database. Leave out --{name.replace('_', '-')}.")
        campaign = read_campaign(database, self.campaign)
        under_way = f"; {len(campaign.pending)} not finished" if campaign.pending else ""
        summary = (
            f'Read campaign "{campaign.name}" of {database}: {tally(campaign.runs)}{under_way}; '
            f"unit {campaign.unit}."
        )
        print_note(summary)
        return Loaded(Results(tuple(campaign.runs), campaign.unit, summary, source=str(database)), campaign)


def shared_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options of each parameter annotated with a dataclass, such as ResultsFlags.

    Each field of the dataclass is one option. A field without a default is a required one.
    """
    signature = inspect.signature(command, eval_str=True)
    groups = {
        name: parameter.annotation
        for name, parameter in signature.parameters.items()
        if isinstance(parameter.annotation, type) and is_dataclass(parameter.annotation)
    }
    keyword = inspect.Parameter.KEYWORD_ONLY
    parameters = [
        own.replace(kind=keyword) for name, own in signature.parameters.items() if name not in groups
    ]
    parameters += [
        flag.replace(kind=keyword)
        for group in groups.values()
        for flag in inspect.signature(group, eval_str=True).parameters.values()
    ]

    @functools.wraps(command)
    def with_flags(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(**{flag.name: values.pop(flag.name) for flag in fields(group)})
        command(**values)

    with_flags.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return with_flags
