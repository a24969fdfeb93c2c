"""From a load file to the load that `assess` and `assess_on_curve` take."""

from fatigue_core.damage.counting import RainflowCount, count_cycles
from fatigue_core.damage.loading import Loading
from fatigue_core.errors import InputError
from fatigue_core.files.loads import History, Programme
from fatigue_core.messages import option
from fatigue_core.models.options import LARGEST, check_size


def to_load(
    file: History | Programme, unit: str | None = None, scale: float | None = None
) -> Loading | RainflowCount:
    """The rainflow count of a history, or the blocks of a programme.

    `unit` is that of the results or the curve. A file that states another is refused, unless `scale`
    multiplies its stresses into that unit.
    """
    if scale is not None:
        check_size(f"The size of {option('scale', group='load')}", abs(scale), 1 / LARGEST)
    elif unit and file.unit and file.unit != unit:
        raise InputError(
            f"{file.source} is in {file.unit}, but the S-N curve is in {unit}. Convert one of them.",
            code="other_unit",
        )
    if isinstance(file, History):
        return count_cycles(file.values if scale is None else file.values * scale)
    rows = ((block.stress_range, block.cycles, block.stress_ratio) for block in file.blocks)
    return Loading.of_blocks(rows).scaled(scale or 1.0)
