"""The errors and warnings that a user can act on. Each message names the cause and the cure."""

from typing import Any, Self

from fatigue_core.flag_spelling import flag_spelling
from fatigue_core.messages import MessageTemplate, Option

_COMMAND_LINE = "On the command line: "


class InputError(ValueError):
    """A file, a value or a request that cannot be used. The command line exits 2 with the message.

    `code` names the kind of error for programs, and `options` are those that the message names.
    A note, which tracebacks show, repeats them as the command line's flags.
    """

    code = "invalid_input"

    def __init__(self, *args: Any, code: str | None = None) -> None:
        if len(args) == 1 and isinstance(args[0], str | MessageTemplate):
            self.message = MessageTemplate.of(args[0])
            super().__init__(self.message.text())
        else:
            super().__init__(*args)
            self.message = MessageTemplate(str(self))
        if code is not None:
            self.code = code
        with_flags = self.message.with_options(flag_spelling)
        if with_flags != self.message.with_options():
            self.add_note(f"{_COMMAND_LINE}{with_flags}")

    @property
    def options(self) -> tuple[Option, ...]:
        return self.message.options

    def within(self, before: str = "", after: str = "") -> Self:
        """The same error with text around it, such as the name of the file."""
        error = type(self).__new__(type(self))
        vars(error).update(vars(self))
        error.__notes__ = [
            note for note in getattr(self, "__notes__", ()) if not note.startswith(_COMMAND_LINE)
        ]
        InputError.__init__(error, f"{before}{self.message}{after}")
        return error


class FitError(InputError):
    """The chosen model or method has no answer for these results."""

    code = "no_fit"


class Notice(str):
    """A warning in plain words. It is its text, and carries a stable `code` and the `options` it names."""

    code: str
    message: MessageTemplate

    def __new__(cls, code: str, text: str | MessageTemplate) -> Self:
        message = MessageTemplate.of(text)
        notice = super().__new__(cls, message.text())
        notice.code, notice.message = code, message
        return notice

    @property
    def options(self) -> tuple[Option, ...]:
        return self.message.options

    def __reduce__(self) -> tuple[type[Self], tuple[str, str]]:
        return type(self), (self.code, self.message.template)
