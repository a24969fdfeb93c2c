"""Collecting all that a file leaves unclear, so that one message asks for it."""

from collections.abc import Callable
from typing import TypeVar

from fatigue_core.errors import InputError
from fatigue_core.files.table import Table

T = TypeVar("T")


class Problems:
    def __init__(self, table: Table) -> None:
        self._table = table
        self.errors: list[InputError] = []

    def attempt(self, step: Callable[[], T]) -> T | None:
        """The step's result; or None, and its error is kept."""
        try:
            return step()
        except InputError as error:
            self.errors.append(error)
            return None

    def raise_any(self) -> None:
        """One error is raised as it is. Several become a list, with the code of the first."""
        if len(self.errors) == 1:
            raise self.errors[0]
        if not self.errors:
            return
        source, listing = self._table.sheet.source, self._table.listing()
        texts = [str(error.message).removeprefix(source).lstrip(",: ") for error in self.errors]
        lines = [f"- {text[0].upper()}{text[1:].replace(f' {listing}', '')}" for text in texts]
        lines += [listing] if any(listing in text for text in texts) else []
        raise InputError(
            "\n".join([f"{source}: {len(texts)} things are unclear.", *lines]), code=self.errors[0].code
        )
