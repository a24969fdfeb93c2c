"""The errors a user can act on. Each message names the cause and the cure."""


class InputError(ValueError):
    """A file, a value or a request that cannot be used. The command line exits 2 with the message."""


class FitError(InputError):
    """The chosen model or method has no answer for these results."""
