"""Comparisons of campaigns for the page. They are made in a process of their own, as reports are."""

from collections.abc import Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

from rig_agent.actions.reports import in_subprocess
from rig_agent.languages import Language
from rig_agent.store.reports import ReportFormat


def _view(database: Path, campaigns: Sequence[str], **options: Any) -> dict[str, Any]:
    from fatigue_core.comparison.curves import level_limits, series_curves
    from fatigue_core.comparison.series import ratio_name
    from fatigue_core.comparison.tables import comparison_tables
    from fatigue_core.json_values import to_json_values
    from fatigue_core.measures import Measure
    from fatigue_core.messages import json_spelling
    from rig_agent.store.compared_campaigns import compare_campaigns

    found = compare_campaigns(database, campaigns, **options)
    measure, curves = found.measure, series_curves(found)
    amplitude = Measure("amplitude", measure.unit, shear=measure.shear)
    shown = {
        "sentences": [found.sentence_at(life) for life in found.lives],
        "tables": [asdict(table) for table in comparison_tables(found)],
        "warnings": [notice.message.without_options() for notice in found.warnings],
        "lives": found.lives,
        "strength": found.strength_name,
        "curves": [asdict(curve) for curve in curves],
        "level_limits": level_limits(found, curves),
        "level_factor": measure.factor,
        "level_heading": measure.heading,
        "haigh_headings": [f"Mean {amplitude.quantity}, {amplitude.unit}", amplitude.heading],
        "haigh_ratios": {one.name: ratio_name(one.stress_ratio or 0.0) for one in found.haigh},
    }
    warnings = [notice.message.text(json_spelling) for notice in found.warnings]
    return found.to_dict() | {"warnings": warnings, "shown": to_json_values(shown)}


def _report(
    database: Path, campaigns: Sequence[str], file_format: ReportFormat, language: Language, **options: Any
) -> bytes:
    from rig_agent.report import render
    from rig_agent.report.comparison import compose_comparison
    from rig_agent.store.compared_campaigns import compare_campaigns

    found = compare_campaigns(database, campaigns, **options)
    arguments = [database.name, *(f"--campaign={name}" for name in campaigns)]
    return render(compose_comparison(found, language, arguments=arguments), file_format)


async def comparison_view(database: Path, campaigns: Sequence[str], **options: Any) -> dict[str, Any]:
    """The JSON of `woehler compare`, and under `shown` the text and the curves that the page draws."""
    return await in_subprocess(partial(_view, database, campaigns, **options))


async def comparison_report(
    database: Path, campaigns: Sequence[str], file_format: ReportFormat, language: Language, **options: Any
) -> bytes:
    return await in_subprocess(partial(_report, database, campaigns, file_format, language, **options))
