"""The login and the options of an address, for protocols whose addresses may hold a password."""

import difflib
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from urllib.parse import unquote

from fatigue_core.errors import InputError

_PLAIN_START = re.compile(r"(\[[^\]/]*\]|[^:/?@]*)(:\d+)?[/?]")


@dataclass(frozen=True)
class UrlLogin:
    """What stands before the `@`. An empty `username`, as in `mqtt://@HOST`, means no login at all."""

    username: str | None = None
    password: str | None = field(default=None, repr=False)

    def resolve(
        self, password_env: str | None, username_variable: str, password_variable: str
    ) -> tuple[str | None, str | None]:
        """The user name and the password, with what the address leaves out taken from the environment."""
        username = os.environ.get(username_variable) if self.username is None else self.username
        if password_env is not None and not os.environ.get(password_env):
            raise InputError("The variable that password_env names is not set in the environment. Set it.")
        if not username:
            if password_env or self.password:
                raise InputError("The address has a password, but no user name. Write USER@ before the host.")
            return None, None
        if self.password is not None:
            return username, self.password
        return username, os.environ.get(password_env or password_variable) or None


def split_login(url: str) -> tuple[str, UrlLogin, str]:
    """The scheme, the login and the rest. A password may hold `@` or `/` as it is, but not both."""
    scheme, separator, rest = url.partition("://")
    if not separator:
        return "", UrlLogin(), url
    if "@" not in rest or _PLAIN_START.match(rest):  # the @ is part of a topic or a file's name
        return scheme.lower(), UrlLogin(), rest
    ends = [found.start() for found in re.finditer("@", rest)]
    end = next((end for end in ends if _PLAIN_START.match(rest, end + 1)), ends[-1])
    if end != ends[-1]:  # a wrong guess would send the password to another host, or show a part of it
        raise InputError("It is unclear where the address's login ends. Write %40 for every other @ in it.")
    username, colon, password = rest[:end].partition(":")
    return scheme.lower(), UrlLogin(unquote(username), unquote(password) if colon else None), rest[end + 1 :]


def split_options(rest: str, known: Sequence[str]) -> tuple[str, dict[str, str]]:
    """What precedes the `?`, and the options after it. No message repeats an option's value."""
    where, _, query = rest.partition("?")
    given = {}
    for pair in filter(None, query.split("&")):
        key, _, text = pair.partition("=")
        if key.lower() in ("user", "username", "pass", "password"):
            raise InputError(
                f"The address cannot take {key}=. Write USER@ before the host, and name the environment "
                "variable that holds the password with password_env=NAME."
            )
        if key not in known:
            close = difflib.get_close_matches(key, known, n=1)
            cure = f"Did you mean {close[0]}?" if close else f"Use {', '.join(known)}."
            raise InputError(f"The address has an unknown option after its ?. {cure}")
        if not text:
            raise InputError(f"The address gives no value for {key}. Write {key}=VALUE.")
        given[key] = unquote(text)
    return where, given


def without_password(url: str) -> str:
    """An address as it may be shown.

    >>> without_password("mqtt://lab:p@ssword@gateway:1883/rig-1")
    'mqtt://gateway:1883/rig-1'
    """
    scheme, login, rest = split_login(url)
    return url if login.username is None else f"{scheme}://{rest}"
