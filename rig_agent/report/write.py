"""`write_report`: from results, a file or a database to a report, in one call."""

import io
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, BinaryIO, Unpack, cast

from fatigue_core.errors import InputError
from fatigue_core.files import Hints, Results, read_results
from fatigue_core.files.frames import DataFrame, is_frame, read_frame
from fatigue_core.files.hints import check_hints
from fatigue_core.files.results import tally
from fatigue_core.files.saved_hints import given_hints
from fatigue_core.files.saving import save
from fatigue_core.fit_base import as_results
from fatigue_core.measures import MeasureName
from fatigue_core.messages import option
from fatigue_core.models.options import Progress
from fatigue_core.runs import Run, Use
from fatigue_core.standards.catalogue import check_shear
from fatigue_core.standards.names import check_standard
from rig_agent.languages import Language, check_language
from rig_agent.report.compose import compose
from rig_agent.report.customer_report.compose import ReportIssue, compose_test_report
from rig_agent.report.document import Document
from rig_agent.report.formats import ReportFormat, render
from rig_agent.report.request import ReportRequest
from rig_agent.report_actions import ReportKind
from rig_agent.store import CampaignRecord, is_database, read_campaign
from rig_agent.store.files import snapshot
from rig_agent.store.lab_details import LabDetails
from rig_agent.store.report_inputs import ReportInputs, report_inputs_in

FilePath = str | PathLike[str]

_FORMATS: dict[str, ReportFormat] = {".html": "html", ".htm": "html", ".pdf": "pdf"}


def write_report(
    source: FilePath | Iterable[Run] | DataFrame,
    output: FilePath | Sequence[FilePath] | Mapping[ReportFormat, BinaryIO],
    *,
    campaign: str | CampaignRecord | None = None,
    cycles: float | None = None,
    probability: float | None = None,
    confidence: float | None = None,
    use: Use | None = None,
    families: Sequence[str] | None = None,
    related: Sequence[Iterable[Run]] | None = None,
    required_strength: float | None = None,
    detail_category: float | None = None,
    title: str | None = None,
    details: Mapping[str, str] | Iterable[tuple[str, str]] = (),
    bootstrap: int | None = None,
    seed: int | None = None,
    standard: str | None = None,
    shear: bool = False,
    measure: MeasureName | None = None,
    language: Language | None = None,
    kind: ReportKind | None = None,
    lab: LabDetails | None = None,
    issue: ReportIssue | None = None,
    progress: Progress | None = None,
    **hints: Unpack[Hints],
) -> Document:
    """Write the report of `woehler report`. The document that is returned has `verdict` and `warnings`.

    - `source`: runs, a pandas DataFrame, a results file or a database. `campaign` chooses in a database.
    - `output`: a name that ends in .html or .pdf; several names; or open files, as in `{"pdf": file}`.
    - `cycles`, `probability`, `confidence`: of the characteristic value on the first page.
    - `use`, `families`, `seed`: as in `fit`. These six default to the campaign's plan, where there is one.
    - `related`: as in `fit`. The default is the campaign's, which an empty list leaves out.
    - `required_strength` (in `measure`), `detail_category`: add a verdict, as `advise` gives it.
    - `title`, `details`: text for the first page, as in `details={"Material": "S355"}`.
    - `bootstrap`: the replicates of the tests of fit; 0 for none. `progress` follows them.
    - `standard`, `shear`: as in `evaluate_standard`; by default the standard that the campaign names.
    - `measure`: in which levels are stated. `language`: "en" or "de"; by default the lab's.
    - `kind`: "test" for a draft of the customer's test report on a database's campaign, or "statistical" for
      its annex alone. The first is the default where the campaign names a customer or an order.
    - `lab`: `load_lab(path).details`, in place of those in the database. `issue` is `issue_report`'s.
    - `hints`: those of `read_results`. `ratio` also chooses among several stress ratios.

    Raises `InputError` for input that cannot be used. The names are checked before anything is fitted.
    """
    check_hints(hints)
    check_shear(standard, shear)
    names = [output] if isinstance(output, str | PathLike) else [] if isinstance(output, Mapping) else output
    formats = {name: check_report_path(name) for name in names}
    results, record, inputs = _load(source, campaign, hints, lab)
    is_test_report = _is_test_report(kind, inputs)
    request = ReportRequest(
        results,
        record,
        cycles=cycles,
        probability=probability,
        use=use,
        seed=seed,
        ratio=hints.get("ratio"),
        replicates=bootstrap,
        title=title,
        details=tuple(details.items() if isinstance(details, Mapping) else details),
        flags=_as_flags(hints),
        families=families,
        related=related,
        required_strength=required_strength,
        detail_category=detail_category,
        confidence=confidence,
        standard=check_standard(standard) if standard else None,
        shear=shear,
        measure=measure,
        language=check_language(language or (inputs.lab.language if inputs else "en")),
    )
    if inputs and is_test_report:
        document = compose_test_report(request, inputs, Path(str(source)), issue, progress)
    else:
        document = compose(request, progress)
    for name, file_format in formats.items():
        save(name, render(document, file_format))
    if isinstance(output, Mapping):
        for file_format, file in output.items():
            file.write(render(document, file_format))
    return document


def campaign_report(
    database: Path,
    campaign: str | None,
    kind: ReportFormat,
    *,
    report_kind: ReportKind | None = None,
    **options: Any,
) -> bytes:
    """The report on a stored campaign, for the life and probability of its plan. It takes seconds of CPU.

    `kind` is "html" or "pdf". `report_kind` is the `kind` of `write_report`, which also takes the `options`.
    """
    file = io.BytesIO()
    write_report(database, {kind: file}, campaign=campaign, kind=report_kind, **options)
    return file.getvalue()


def check_report_path(name: FilePath) -> ReportFormat:
    """The format that the name asks for. Refuses a name that cannot be written."""
    path = Path(name)
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"{path} names no format for a report. End the name with .html or .pdf.")
    if not path.parent.is_dir():
        raise InputError(f"{path} cannot be written: there is no folder {path.parent}. Create it first.")
    return _FORMATS[path.suffix.lower()]


def _is_test_report(kind: ReportKind | None, inputs: ReportInputs | None) -> bool:
    if kind not in (None, "test", "statistical"):
        raise InputError(f"There is no {kind!r} report. Give {option('kind', 'test', 'statistical')}.")
    if kind == "test" and inputs is None:
        raise InputError(
            "A test report is made from a campaign's records, which a results file lacks. Import the file "
            "into a campaign, and name its database or lab file."
        )
    if kind or inputs is None:
        return kind == "test"
    return bool(inputs.setting("customer") or inputs.setting("order"))


def _load(
    source: FilePath | Iterable[Run] | DataFrame,
    campaign: str | CampaignRecord | None,
    hints: Hints,
    lab: LabDetails | None,
) -> tuple[Results, CampaignRecord | None, ReportInputs | None]:
    if isinstance(source, str | PathLike) and Path(source).is_file() and is_database(Path(source)):
        if unused := [name for name, value in hints.items() if name != "ratio" and value is not None]:
            raise InputError(f"{source} is a database. Leave out {option(unused[0])}.")
        given = campaign if isinstance(campaign, CampaignRecord) else read_campaign(Path(source), campaign)
        with snapshot(Path(source)) as db:
            inputs = report_inputs_in(db, given.name, lab)
        record = campaign if isinstance(campaign, CampaignRecord) else inputs.campaign
        name = Path(source).name
        summary = f'Read campaign "{record.name}" of {name}: {tally(record.runs)}; unit {record.unit}.'
        return (
            Results(record.runs, record.unit, summary, source=name),
            record,
            replace(inputs, campaign=record),
        )
    if isinstance(campaign, str):
        name = str(source) if isinstance(source, str | PathLike) else "The source"
        raise InputError(f"{name} is not a database. Leave out {option('campaign')}.")
    if isinstance(source, str | PathLike):
        return read_results(source, **hints), campaign, None
    if is_frame(source):
        return read_frame(cast(DataFrame, source), **hints), campaign, None
    return as_results(cast(Iterable[Run], source)), campaign, None


def _as_flags(hints: Hints) -> tuple[str, ...]:
    """For the command that repeats the report."""
    return tuple(
        f"--{name.replace('_', '-')}={value}"
        for name, given in given_hints(hints).items()
        for value in (given if isinstance(given, list | tuple) else [given])
    )
