"""The report that a lab hands in. `write_report` makes one in a single call.

A report goes through these files in order:

- `request.py`: what it should cover.
- `analysis.py`: the fits.
- `sections/`: its content, one section a file, built from the blocks of `document.py`.
- `formats/`: HTML and PDF.
"""

from rig_agent.report.compose import compose
from rig_agent.report.formats import ReportFormat, render
from rig_agent.report.request import ReportRequest
from rig_agent.report.write import campaign_report, write_report

__all__ = ["ReportFormat", "ReportRequest", "campaign_report", "compose", "render", "write_report"]
