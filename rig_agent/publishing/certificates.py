"""The authorities that HTTPS trusts.

httpx and requests trust only the public ones that certifi lists. A company's own is in the system's store.
That store alone is not enough either: Windows fetches a public root only when a program of its own needs it.
"""

import os
import ssl
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path

import certifi


def https_context() -> ssl.SSLContext:
    """The system's authorities and certifi's. SSL_CERT_FILE or SSL_CERT_DIR replaces both."""
    if file := os.environ.get("SSL_CERT_FILE"):
        return ssl.create_default_context(cafile=file)
    if folder := os.environ.get("SSL_CERT_DIR"):
        return ssl.create_default_context(capath=folder)
    return _system_and_public()


@contextmanager
def requests_bundle() -> Iterator[str | None]:
    """A file of the same authorities, since requests takes nothing else. None leaves the choice to it.

    It is written for each use, because a system clears old temporary files away.
    """
    if os.environ.get("REQUESTS_CA_BUNDLE") or os.environ.get("CURL_CA_BUNDLE"):
        yield None
        return
    with ExitStack() as stack:
        try:
            folder = stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
            file = Path(folder, "authorities.pem")
            file.write_text(_as_pem(), encoding="ascii")
            name = str(file)
        except OSError:  # the alert that the disk is full must still go out
            name = None
        yield name


def _system_and_public() -> ssl.SSLContext:
    context = ssl.create_default_context()
    context.load_verify_locations(certifi.where())
    return context


@cache
def _as_pem() -> str:
    return "".join(map(ssl.DER_cert_to_PEM_cert, _system_and_public().get_ca_certs(binary_form=True)))
