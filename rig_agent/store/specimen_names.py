"""A mistyped name must not take a specimen's forces from another section."""

import math
import re
import unicodedata

from fatigue_core.errors import InputError
from rig_agent.store.records import CampaignRecord

# Cyrillic and Greek capitals that look like Latin ones, and letters that are typed for digits.
_LOOK_ALIKE = str.maketrans("АВЕКМНОРСТХΑΒΕΖΗΙΚΜΝΟΡΤΧOIL", "ABEKMH0PCTXABEZH1KMN0PTX011")


def _normalized(name: str) -> str:
    """The same for B1, b1, B-1 and B 01."""
    plain = unicodedata.normalize("NFKD", name).upper().translate(_LOOK_ALIKE)
    return re.sub(r"(?<!\d)0+(?=\d)", "", "".join(filter(str.isalnum, plain)))


def check_spelling(campaign: CampaignRecord, name: str | None) -> None:
    """Refuse an unknown name that is close to that of a waiting specimen, or of one with its own section."""
    if name is None or campaign.specimen(name) is not None:
        return
    usual = campaign.plan.section_area
    for other in campaign.specimens:
        own_section = other.area is not None and not math.isclose(other.area, usual or 0.0, rel_tol=1e-3)
        waits = other.state == "new" and other.name.casefold() == name.casefold()
        if waits or (own_section and _normalized(other.name) == _normalized(name)):
            section = f", whose section is {other.area:.4g} mm²" if own_section else ""
            raise InputError(
                f"There is no specimen {name!r}, but there is {other.name!r}{section}. Write {other.name!r} "
                f"if you mean that one. If {name!r} is another, add it first, with its section."
            )
