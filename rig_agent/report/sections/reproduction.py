"""The source, the versions and the command that repeat the report."""

import hashlib
import platform
import shlex
from importlib.metadata import version
from pathlib import Path

from fatigue_core.files import results_csv
from fatigue_core.files.frames import FRAME_NAME
from fatigue_core.files.numbers import plain_number
from fatigue_core.files.results import tally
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
    words += ["--shear"] * request.shear
    words += ["--language", request.language] if request.language != "en" else []
    return shlex.join([*words, "-o", "report.pdf"])


def section(analysis: Analysis) -> ReportSection:
    results = analysis.request.results
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy"))
    read = results.summary.replace(results.source, Path(results.source).name, 1)
    if analysis.request.language != "en" and results.source:
        # The reader's account of the columns has no translation. The command below repeats the reading.
        read = f"{literal(Path(results.source).name)}: {tally(results)}"
    digest = hashlib.sha256(results_csv(results, results.unit).encode()).hexdigest()
    versions = literal(f"woehler {version('woehler')}; Python {platform.python_version()}, {libraries}")
    pairs = [
        ("Source", read or literal(results.source) or "Runs given in Python"),
        ("SHA-256 of the runs", literal(digest)),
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
