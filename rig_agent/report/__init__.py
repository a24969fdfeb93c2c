"""The report that a lab hands in. `write_report` makes one in a single call, and `issue_report` issues one.

A report goes through these files in order:

- `request.py`: what it should cover.
- `analysis.py`: the fits.
- `sections/`: its content, one section a file, built from the blocks of `document.py`.
- `customer_report/`: the test report, which has those sections as its annex.
- `comparison.py`: the report on a comparison of series, from the same blocks.
- `translate_document.py`: its language, by the catalogues in `languages/`.
- `formats/`: HTML and PDF.
"""

from rig_agent.report.comparison import write_comparison_report
from rig_agent.report.compose import compose
from rig_agent.report.formats import ReportFormat, render
from rig_agent.report.formats import ReportFormat as Kind  # noqa: F401  (its name in release 0.1)
from rig_agent.report.issuing import issue_report
from rig_agent.report.request import ReportRequest
from rig_agent.report.request import ReportRequest as Request  # noqa: F401  (its name in release 0.1)
from rig_agent.report.write import campaign_report, write_report
from rig_agent.store.missing_details import missing_details
from rig_agent.store.reports import IssuedReport, check_issued_report, issued_reports, read_issued_report

__all__ = [
    "IssuedReport",
    "ReportFormat",
    "ReportRequest",
    "campaign_report",
    "check_issued_report",
    "compose",
    "issue_report",
    "issued_reports",
    "missing_details",
    "read_issued_report",
    "render",
    "write_comparison_report",
    "write_report",
]
