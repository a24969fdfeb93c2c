"""`woehler fit --series`: one fit for each series of a file."""

import re
import sys
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from fatigue_core.errors import InputError
from fatigue_core.files import Results
from rig_agent.cli.printing import print_json
from rig_agent.cli.reading_flags import Loaded

if TYPE_CHECKING:
    from fatigue_core.summary.fit import FitSummary


def with_ending(path: Path, ending: str) -> Path:
    """field.png as field-S355.png."""
    return path.with_stem(path.stem + ending)


def _endings(names: Iterable[str]) -> list[str]:
    """For the names of files. Each is numbered if two would be the same."""
    endings = ["-" + re.sub(r"[^\w.-]+", "_", name)[:60] for name in names]
    if len({ending.casefold() for ending in endings}) == len(endings):
        return endings
    return [f"-{number}{ending}" for number, ending in enumerate(endings, 1)]


def fit_each(
    series: Mapping[str, Results], summarize: Callable[[Loaded, str], "FitSummary"], as_json: bool
) -> None:
    """A series that has no fit is reported, and the others go on. `summarize` takes its figures' ending."""
    from rig_agent.cli.fit_text import print_fit

    entries, errors = [], []
    for (name, results), ending in zip(series.items(), _endings(series), strict=True):
        try:
            summary = summarize(Loaded(results), ending)
        except InputError as error:
            errors.append(error)
            entries.append({"name": name, "error": str(error), "code": error.code})
            if len(errors) < len(series):
                print(f"Warning: No fit for {error}", file=sys.stderr)
            continue
        if as_json:
            entries.append({"name": name, **summary.to_dict()})
        else:
            title = f"Series {name}"
            print(f"\n{title}\n{'=' * len(title)}", flush=True)
            print_fit(summary)
    if len(errors) == len(series):
        raise errors[-1]
    if as_json:
        print_json({"series": entries})
