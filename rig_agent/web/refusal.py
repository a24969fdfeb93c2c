"""An `InputError` as the API sends it, and as a client raises it again."""

from typing import Any, Self

from pydantic import BaseModel

from fatigue_core.errors import InputError
from fatigue_core.messages import Option, json_spelling, option


class RefusalOption(BaseModel):
    """A field of the request that the refusal names, with the values that it suggests."""

    name: str
    values: list[Any] = []


class Refusal(BaseModel):
    """Why nothing was done, and what to do about it."""

    detail: str
    code: str | None = None
    options: list[RefusalOption] = []

    @classmethod
    def of(cls, error: InputError) -> Self:
        fields = [
            RefusalOption(name=one.name, values=list(one.values)) for one in error.options if not one.function
        ]
        return cls(detail=error.message.text(json_spelling), code=error.code, options=fields)

    def error(self) -> InputError:
        """The error again, so that the client's own interface spells its options."""
        done, rest = "", self.detail
        for field in self.options:
            before, found, after = rest.partition(json_spelling(Option(field.name, tuple(field.values))))
            if found:
                done, rest = done + before + option(field.name, *field.values), after
        return InputError(done + rest, code=self.code)
