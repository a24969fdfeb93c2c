"""The sections of a report, one a file.

To add one, write a file with a function `section(analysis) -> ReportSection`, and list it below.
It takes its numbers from `analysis.py`, and is built from the blocks of `document.py`.
"""

from collections.abc import Callable

from rig_agent.report.analysis import Analysis
from rig_agent.report.document import ReportSection
from rig_agent.report.sections import (
    basquin_comparison,
    characteristic_values,
    curve_shapes,
    design_basis,
    diagnostics,
    method,
    quantiles,
    related_series,
    reproduction,
    run_selection,
    run_table,
    sn_diagram,
    standard,
)

# In the order of the report. A section that does not apply gives None.
SECTIONS: tuple[Callable[[Analysis], ReportSection | None], ...] = (
    design_basis.section,
    sn_diagram.section,
    standard.section,
    characteristic_values.section,
    curve_shapes.section,
    related_series.section,
    quantiles.section,
    run_selection.section,
    basquin_comparison.section,
    diagnostics.section,
    run_table.section,
    method.section,
    reproduction.section,
)
