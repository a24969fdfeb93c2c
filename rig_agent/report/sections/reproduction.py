"""The source, the versions and the command that repeat the report."""

import hashlib
import platform
import re
import shlex
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

from fatigue_core.files import results_csv
from fatigue_core.files.frames import FRAME_NAME
from fatigue_core.files.numbers import plain_number
from fatigue_core.files.results import tally
from fatigue_core.runs import Run
from fatigue_core.standards.names import check_standard
from rig_agent.report.analysis import Analysis
from rig_agent.report.document import (
    Facts,
    Prose,
    ReportSection,
    Verbatim,
)
from rig_agent.report.translation import literal


def _command(analysis: Analysis) -> str:
    request = analysis.request
    source = request.results.source
    file = "results.csv" if source in ("", FRAME_NAME) else Path(source).name
    words = [
        "woehler",
        "report",
        "-" if source == "standard input" else file,
    ]
    words += ["--campaign", request.campaign.name] if request.campaign else []
    words += [
        *request.flags,
        "--at",
        plain_number(analysis.cycles),
        "--probability",
        repr(analysis.probability),
    ]
    families = ",".join(analysis.fitted.family_names)
    words += ["--confidence", repr(analysis.confidence), "--families", families]
    words += ["--use", analysis.use, "--seed", str(analysis.seed), "--bootstrap", str(analysis.replicates)]
    words += ["--measure", request.measure] if request.measure else []
    words += ["--standard", check_standard(request.standard)] if request.standard else []
    if request.related is not None:
        files = dict.fromkeys(re.sub(r" \(R = \S+\)$", "", one.name) for one in analysis.fitted.related)
        none = ["none"] * bool(request.campaign and request.campaign.related)
        words += [word for name in files or none for word in ("--related", name)]
    for name in ("required_strength", "detail_category"):
        if (value := getattr(request, name)) is not None:
            words += [f"--{name.replace('_', '-')}", plain_number(value)]
    words += ["--shear"] * request.shear
    words += ["--language", request.language] if request.language != "en" else []
    return shlex.join([*words, "-o", "report.pdf"])


def _digest(runs: Sequence[Run], unit: str = "MPa") -> str:
    return hashlib.sha256(results_csv(runs, unit).encode()).hexdigest()


def section(analysis: Analysis) -> ReportSection:
    results = analysis.request.results
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy"))
    read = results.summary.replace(results.source, Path(results.source).name, 1)
    if analysis.request.language != "en" and results.source:
        # The reader's account of the columns has no translation. The command below repeats the reading.
        read = f"{literal(Path(results.source).name)}: {tally(results)}"
    versions = literal(f"woehler {version('woehler')}; Python {platform.python_version()}, {libraries}")
    pairs = [
        ("Source", read or literal(results.source) or "Runs given in Python"),
        ("SHA-256 of the runs", literal(_digest(results, results.unit))),
        *(
            ("SHA-256 of a related series", literal(f"{_digest(one.runs)} ({one.name})"))
            for one in analysis.fitted.related
        ),
        ("Seed", f"{analysis.seed}, for {len(analysis.fitted.draws):,} draws"),
        ("Version", versions),
    ]
    return ReportSection(
        "Reproduction",
        [
            Facts(pairs),
            Prose("With the same results and versions, this command gives the same numbers:"),
            Verbatim(literal(_command(analysis))),
        ],
    )
