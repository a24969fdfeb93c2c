"""`--related`: earlier series to learn from, for every command that fits or plans."""

import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from fatigue_core.errors import InputError
from fatigue_core.files import Results
from fatigue_core.files.limits import RESULTS
from fatigue_core.files.related import FileLayout, RelatedFile
from fatigue_core.runs import Run, at_one_ratio
from rig_agent.cli.reading_flags import Loaded, ResultsFlags

NONE = "none"

RelatedFlag = Annotated[
    list[str] | None,
    typer.Option(
        "--related",
        metavar="FILE",
        show_default=False,
        help="An earlier series whose slope, scatter and curve shape to learn from: a results file, "
        "FILE:COLUMN=VALUE or DATABASE:CAMPAIGN. Repeatable. Default: the campaign's, which "
        "--related none leaves out.",
    ),
]


def load_related(
    texts: Sequence[str] | None, reading: ResultsFlags, loaded: Loaded | None = None, borrows: bool = True
) -> list[Results]:
    """The series that the flags name, for `related=`. `loaded` holds the results that will be fitted.

    Says on standard error how each was read. Without the flag a campaign keeps its own, if the fit `borrows`.
    """
    if not texts:
        return _campaigns_own(loaded, borrows)
    if list(texts) == [NONE]:
        return []
    from fatigue_core.posterior.lending import usable_series

    own: Sequence[Run] = ()
    with suppress(InputError):  # the fit refuses them, with the reason
        own = at_one_ratio(loaded.results, reading.ratio) if loaded else ()
    layout, series = _layout(reading, loaded), []
    for text in dict.fromkeys(texts):
        results = _read(text, layout, loaded)
        usable = usable_series(results, own)
        print(f"Related: {results.summary}", file=sys.stderr)
        for warning in results.warnings:
            print(f"Warning: Related series {text}: {warning}", file=sys.stderr)
        series += usable
    return series


def related_paths(texts: Sequence[str] | None) -> list[str]:
    """The files that the flags name, which no output may replace."""
    return [str(file.path) for text in texts or () if (file := RelatedFile.find(text))]


def _campaigns_own(loaded: Loaded | None, borrows: bool) -> list[Results]:
    if loaded is None or (campaign := loaded.campaign) is None or not campaign.related:
        return []
    if not borrows:
        print("The campaign's related series are left out: only the default fit borrows.", file=sys.stderr)
        return []
    for warning in campaign.related_warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    return campaign.related_series


def _layout(reading: ResultsFlags, loaded: Loaded | None) -> FileLayout | None:
    if loaded is None or loaded.campaign or not os.path.isfile(loaded.results.source):
        return None
    return FileLayout.of(RESULTS.read_file(loaded.results.source), reading.hints())


def _read(text: str, layout: FileLayout | None, loaded: Loaded | None) -> Results:
    from rig_agent.store import campaign_names
    from rig_agent.store.related_files import read_related

    if file := RelatedFile.find(text):
        return read_related(file, layout)
    database = Path(loaded.results.source) if loaded and loaded.campaign else None
    if database and text in campaign_names(database):
        return read_related(RelatedFile(text, database, text))
    raise InputError(
        f"--related {text}: there is no such file{f', and no such campaign in {database}' * bool(database)}. "
        "Give a results file, or a campaign as DATABASE:CAMPAIGN.",
        code="unknown_related",
    )
