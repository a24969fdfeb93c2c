"""The lab file's `[report]` table."""

from collections.abc import Mapping
from pathlib import Path

from pydantic import BaseModel, ConfigDict, Field

from rig_agent.action_types import Name
from rig_agent.languages import Language
from rig_agent.store.lab_details import DetailText, LabDetails, MachineDetails

MAX_LOGO_BYTES = 2_000_000


class ReportSettings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    lab: Name | None = None
    """The lab's name, for the letterhead."""
    address: DetailText | None = Field(default=None, pattern=r"^([^\n]*\n){0,7}[^\n]*$")
    """Under the name, in up to eight lines."""
    logo: Path | None = None
    """A PNG or JPEG file of up to 2 MB."""
    language: Language = "en"
    """Of reports, unless another is asked for: `en` or `de`."""
    signatures: tuple[Name, ...] = Field(default=(), max_length=4)
    """The roles that sign. Default: "Tested by" and "Approved by"."""

    def details(self, folder: Path, machines: Mapping[str, MachineDetails]) -> LabDetails:
        """A logo that cannot be read is a missing detail of the report: it must not stop an agent."""
        logo, problem = _read_logo(folder / self.logo.expanduser()) if self.logo else (None, None)
        return LabDetails(
            name=self.lab,
            logo=logo,
            logo_problem=problem,
            machines=dict(machines),
            **self.model_dump(include={"address", "language", "signatures"}),
        )


def _read_logo(path: Path) -> tuple[bytes | None, str | None]:
    from PIL import Image

    try:
        if path.stat().st_size > MAX_LOGO_BYTES:
            return None, f"{path.name} is larger than 2 MB"
        with Image.open(path, formats=("PNG", "JPEG")) as image:
            image.load()
        return path.read_bytes(), None
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        return None, f"{path.name}: {getattr(error, 'strerror', None) or 'no PNG or JPEG image'}"
