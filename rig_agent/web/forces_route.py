"""The route that gives the set-points of a level."""

from fastapi import APIRouter
from pydantic import BaseModel, create_model

from fatigue_core.errors import InputError
from fatigue_core.measures import given_range
from fatigue_core.messages import option
from rig_agent.action_types import Name, Operator, Positive
from rig_agent.store import read_campaign
from rig_agent.store.specimen_names import check_spelling

# "Forces" is the schema's released name in openapi.json.
ForcesResponse = create_model(
    "Forces",
    __doc__="Forces in kN for an axial load. Any other has null forces, and moments in N·m. Both are null "
    "where the section or the stress ratio is not known. A lever arm (mm) gives the weight (N) and its mass "
    "(kg).",
    static_force=(float | None, ...),
    force_amplitude=(float | None, ...),
    static_moment=(float | None, None),
    moment_amplitude=(float | None, None),
    lever_arm=(float | None, None),
    weight=(float | None, None),
    mass=(float | None, None),
)


def add_forces_route(routes: APIRouter, operator: Operator) -> None:
    @routes.get(
        "/forces", operation_id="forces", response_model=ForcesResponse, response_model_exclude_unset=True
    )
    def forces(
        stress_range: Positive | None = None,
        campaign: Name | None = None,
        specimen: Name | None = None,
        stress_amplitude: Positive | None = None,
        stress_maximum: Positive | None = None,
        rig: Name | None = None,
    ) -> BaseModel:
        """The set-points of a level on a specimen or, without one, on the campaign's section.

        Give the level in one of its three measures. `rig` chooses the lever arm.
        """
        record = read_campaign(operator.database, campaign)
        check_spelling(record, specimen)
        if rig not in (None, *(one.name for one in record.plan.rigs)):
            raise InputError(f"Campaign {record.name!r} has no rig {rig!r}. Name one of its own, or none.")
        levels = {
            "stress_range": stress_range,
            "stress_amplitude": stress_amplitude,
            "stress_maximum": stress_maximum,
        }
        if (level := given_range(levels, record.plan.stress_ratio)) is None:
            raise InputError(f"The level is missing. Give {option(record.measure.key)}.")
        unknown = ["static_force", "force_amplitude"]
        if record.plan.load != "axial":
            unknown += ["static_moment", "moment_amplitude"]
        found = record.set_points(specimen, level, rig)
        return ForcesResponse(**dict.fromkeys(unknown) | (found.to_dict() if found else {}))
