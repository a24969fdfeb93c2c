"""From the arguments of `woehler compare` to named series."""

import sys
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from fatigue_core.errors import InputError
from fatigue_core.files import Results
from fatigue_core.files.results import tally
from fatigue_core.files.saved_hints import given_hints
from rig_agent.cli.reading_flags import ResultsFlags, option

if TYPE_CHECKING:
    from rig_agent.store import CampaignRecord

    ReadSeries = CampaignRecord | Results


@dataclass(frozen=True)
class ComparedFlags(ResultsFlags):
    """The reading flags, which hold for every file, with any number of campaigns."""

    campaign: Annotated[
        list[str] | None,
        option("A campaign of the databases. Repeatable. Default: all that have results.", "NAME"),
    ] = None  # type: ignore[assignment]

    def as_arguments(self) -> list[str]:
        return [
            f"--{name.replace('_', '-')}={value}"
            for name, given in (given_hints(self.hints()) | {"campaign": self.campaign or []}).items()
            for value in (given if isinstance(given, list | tuple) else [given])
        ]


def _database(file: str) -> Path | None:
    from rig_agent.store import is_database

    if file.lower().endswith(".toml"):
        from rig_agent.lab import load_lab

        return Path(load_lab(file).database)
    return Path(file) if Path(file).is_file() and is_database(Path(file)) else None


def read_sources(files: Sequence[str], reading: ComparedFlags) -> dict[str, "ReadSeries"]:
    """In the order of the arguments; campaigns in that of --campaign, where the first database stands."""
    from rig_agent.store import campaign_names

    databases = {file: path for file in files if (path := _database(file))}
    stored = {file: campaign_names(path) for file, path in databases.items()}
    known = [name for names in stored.values() for name in names]
    # As in `woehler compare lab.db as-welded peened`.
    bare = [file for file in files if file in known and not Path(file).is_file()]
    wanted = [*bare, *(reading.campaign or ())]
    others = [file for file in files if file not in databases and file not in bare]
    _check_flags(reading, wanted, known if databases else None, others)
    found: list[tuple[str, str, ReadSeries]] = []
    for file in files:
        if file in others:
            found += [(file, *pair) for pair in _read_file(file, reading, alone=len(files) == 1).items()]
        elif databases and file == next(iter(databases)):
            pairs = [(source, name) for source, names in stored.items() for name in names]
            chosen = [pair for name in wanted for pair in pairs if pair[1] == name] or pairs
            records = [(source, _read_campaign(databases[source], name)) for source, name in chosen]
            found += [(source, one.name, one) for source, one in records if wanted or one.runs]
    return dict(zip(_distinct_names(found), (series for *_, series in found), strict=True))


def _check_flags(
    reading: ComparedFlags, wanted: Sequence[str], known: Sequence[str] | None, results_files: Sequence[str]
) -> None:
    if wanted and known is None:
        raise InputError("No file is a database, so there are no campaigns. Leave out --campaign.")
    if unknown := [name for name in wanted if name not in (known or ())]:
        raise InputError(
            f"There is no campaign {unknown[0]!r}. Choose among: {', '.join(known or ['none'])}.",
            code="unknown_campaign",
        )
    if results_files.count("-") > 1:
        raise InputError("Standard input can be read only once. Give - once, or split it with --series.")
    for name, value in asdict(replace(reading, ratio=None, campaign=None)).items():
        if not results_files and value not in (None, []):
            raise InputError(f"A database is read as it is. Leave out --{name.replace('_', '-')}.")


def _read_file(file: str, reading: ComparedFlags, alone: bool) -> dict[str, Results]:
    """A file that stands alone is split by stress ratio, so that --name and --reference see its series."""
    from fatigue_core.comparison.series import split_by_ratio

    reading = replace(reading, campaign=None)
    if reading.series:
        # To leave out an unreadable series might change the reference.
        return reading.read_series(file, strict=True)
    results = reading.read(file)
    split = split_by_ratio(results) if alone and reading.ratio is None else {}
    return split if len(split) > 1 else {Path(results.source).stem: results}


def _read_campaign(database: Path, name: str) -> "CampaignRecord":
    from rig_agent.store import read_campaign

    record = read_campaign(database, name)
    print(f'Read campaign "{name}" of {database}: {tally(record.runs)}; unit {record.unit}.', file=sys.stderr)
    return record


def _distinct_names(found: Sequence[tuple[str, str, object]]) -> list[str]:
    """A name that comes twice gets its file, and if that is the same too, a number."""
    uses = Counter(name for _, name, _ in found)
    names: list[str] = []
    for file, name, _ in found:
        if uses[name] > 1:
            name = file if name == Path(file).stem else f"{file}: {name}"
        candidates = (f"{name} ({number})" if number > 1 else name for number in range(1, len(found) + 1))
        names.append(next(candidate for candidate in candidates if candidate not in names))
    return names


def with_names(
    series: Mapping[str, "ReadSeries"], names: Sequence[str], reference: str | None
) -> dict[str, "ReadSeries"]:
    """After --name and --reference, which may be an old name or a new one."""
    new = [name.strip() for name in names] or list(series)
    if len(new) != len(series) or len(set(filter(None, new))) != len(new):
        raise InputError(
            f"--name must give one name of its own to each of the {len(series)} series: {', '.join(series)}.",
            code="invalid_option",
        )
    renamed = dict(zip(new, series.values(), strict=True))
    if reference is None:
        return renamed
    # The names of stress ratios have signs that a keyboard lacks.
    typed = {name.replace("−", "-").replace("∞", "inf").removeprefix("R = "): name for name in series}
    old = typed.get(reference.replace(" ", "").removeprefix("R="), reference)
    first = reference if reference in renamed else dict(zip(series, new, strict=True)).get(old)
    if first is None:
        raise InputError(
            f"There is no series {reference!r}. Give --reference one of: {', '.join(new)}.",
            code="invalid_option",
        )
    return {first: renamed[first]} | renamed
