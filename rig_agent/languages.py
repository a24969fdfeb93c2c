"""The languages that a report can be written in. Each but English has a folder in `report/languages/`."""

from typing import Literal, get_args

from fatigue_core.errors import InputError
from fatigue_core.messages import option

Language = Literal["en", "de"]
LANGUAGES: tuple[Language, ...] = get_args(Language)


def check_language(name: str) -> Language:
    for language in LANGUAGES:
        if str(name).lower() == language:
            return language
    raise InputError(
        f"There is no report in {name!r}. Give {option('language', *LANGUAGES)}.", code="unknown_language"
    )
