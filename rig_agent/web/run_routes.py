"""The routes of a single run: all that is known of it, and its photos."""

from typing import Any

from fastapi import APIRouter, Request, Response
from pydantic import BaseModel, ConfigDict

from fatigue_core.runs import Outcome
from rig_agent.action_types import Finding, RunId
from rig_agent.actions import AddPhoto, Operator, Receipt
from rig_agent.actions.record_types import FileName
from rig_agent.store.files import snapshot
from rig_agent.store.images import SUFFIXES, without_position
from rig_agent.store.photos import photo_in
from rig_agent.store.reading import campaign_in, run_in
from rig_agent.store.records import RunStatus
from rig_agent.store.specimens import stress_offer
from rig_agent.store.traces import StoredTrace, traces_of
from rig_agent.web.action_routes import REFUSALS, IdempotencyKey
from rig_agent.web.specimen_routes import SectionView

_BYTES = {"schema": {"type": "string", "format": "binary"}}
_IMAGES = dict.fromkeys(SUFFIXES, _BYTES)
_IMAGE_ANSWER: dict[int | str, dict[str, Any]] = {200: {"description": "The image", "content": _IMAGES}}


class PhotoView(BaseModel):
    """`url` is relative to the page, and `size` is in bytes."""

    photo_id: int
    name: str
    caption: str
    media_type: str
    size: int
    url: str


class RunView(BaseModel):
    """A run as it is stored. `level` is its stress in the campaign's measure, which `level_name` names.

    `section` and `set_points` are those that it ran with. `stress_offer` says what the stress is on the
    specimen's section, if that was corrected since.
    """

    model_config = ConfigDict(extra="ignore")

    run_id: int
    campaign: str
    specimen: str
    status: RunStatus
    outcome: Outcome | None
    stress_range: float
    level: float
    level_name: str
    unit: str
    cycles: float
    cycles_lower: float
    cycles_upper: float
    rig: str | None
    frequency: float | None
    started_ts: float | None
    ended_ts: float | None
    section: SectionView | None
    set_points: dict[str, float | str] | None
    stress_offer: str | None
    fracture_location: str | None
    fracture_origin: str | None
    note: str
    remarks: list[str]
    photos: list[PhotoView]
    traces: list[StoredTrace]


def run_routes(operator: Operator) -> APIRouter:
    routes = APIRouter(prefix="/api", responses=REFUSALS)

    @routes.get("/run", operation_id="run")
    def run(run_id: RunId) -> RunView:
        """One run of any age, with its frequency and stiffness against cycles."""
        with snapshot(operator.database) as db:
            record = run_in(db, run_id)
            campaign = campaign_in(db, record.campaign)
            offer = stress_offer(db, campaign, record, campaign.section(record.specimen))
            traces = traces_of(db, run_id)
        photos = [
            vars(photo) | {"photo_id": photo.id, "url": f"api/photo?photo_id={photo.id}"}
            for photo in record.photos
        ]
        return RunView.model_validate(
            vars(record)
            | {
                "run_id": record.id,
                "level": campaign.measure.from_range(record.stress_range),
                "level_name": campaign.measure.label,
                "unit": campaign.unit,
                "section": SectionView.of(record.section, record.section_measured),
                "set_points": record.set_points and record.set_points.to_dict(),
                "stress_offer": offer and offer.text,
                "remarks": record.remarks,
                "photos": photos,
                "traces": traces,
            }
        )

    @routes.post(
        "/add-photo",
        operation_id="add_photo",
        openapi_extra={"requestBody": {"required": True, "content": _IMAGES}},
    )
    async def add_photo(
        request: Request,
        run_id: RunId,
        filename: FileName = "photo",
        caption: Finding = "",
        key: IdempotencyKey = None,
    ) -> Receipt:
        """Keep the request's body, a PNG, JPEG or WebP image of up to 10 MB, with a run."""
        action = AddPhoto(run_id=run_id, content=await request.body(), name=filename, caption=caption)
        return await operator.perform(action, key)

    @routes.get("/photo", operation_id="photo", response_class=Response, responses=_IMAGE_ANSWER)
    def photo(photo_id: RunId) -> Response:
        """A photo, without the camera's data if these hold a position. Its type is that of its content."""
        with snapshot(operator.database) as db:
            content, stored_type = photo_in(db, photo_id)
        # Whatever another program has put into the file, nothing but an image type leaves here.
        media_type = stored_type if stored_type in SUFFIXES else "image/png"
        disposition = f'inline; filename="photo-{photo_id}.{SUFFIXES[media_type]}"'
        return Response(
            without_position(content), media_type=media_type, headers={"Content-Disposition": disposition}
        )

    return routes
