"""The straight line through failures, as the standards use it."""

from collections.abc import Sequence

from fatigue_core.errors import FitError
from fatigue_core.models.basquin import BasquinFit, least_squares_line
from fatigue_core.runs import Run


def line_through(failures: Sequence[Run], title: str, slope: float | None = None) -> BasquinFit:
    """Least squares of log N on log Δσ. Raises `FitError` in the words of the standard `title`."""
    fewest = 2 if slope else 3
    if len(failures) < fewest:
        raise FitError(
            f"The line of {title} needs {fewest} failures, and has {len(failures)}. Test more specimens.",
            code="too_few_results",
        )
    try:
        return least_squares_line(failures, slope)
    except FitError as error:
        raise FitError(
            f"The failures give {title} no falling line. Test more specimens, at levels further apart.",
            code="no_slope",
        ) from error
