"""The files that a secure connection needs: the agent's certificate and key, and the server's certificate."""

import re
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from fatigue_core.errors import InputError
from rig_agent.drivers.contract import LinkError
from rig_agent.drivers.opcua.address import ServerLogin
from rig_agent.drivers.opcua.certificates import (
    as_der,
    fingerprint,
    make_key_pair,
    read_certificate,
    read_key_pair,
    write_new,
)
from rig_agent.drivers.opcua.security import certificate_of, explain, offered_endpoints, policy_name

TIMEOUT_SECONDS = 10.0


@dataclass(frozen=True)
class CertificateFiles:
    """`url` is the server's address with all three files. A fingerprint is the SHA-1 thumbprint."""

    url: str
    certificate: Path
    fingerprint: str
    server_certificate: Path
    server_fingerprint: str

    def to_dict(self) -> dict[str, str]:
        return {key: str(value) for key, value in vars(self).items()}


async def prepare_certificates(login: ServerLogin, folder: Path) -> CertificateFiles:
    """Makes those that `folder` lacks, and replaces none. Raises LinkError or InputError."""
    try:
        endpoints = await offered_endpoints(login.url, TIMEOUT_SECONDS)
        shown = next(
            filter(None, (certificate_of(one) for one in endpoints if policy_name(one) != "None")), None
        )
    except Exception as error:  # asyncua raises all kinds on bytes that it cannot read
        raise LinkError(explain(login, error, TIMEOUT_SECONDS)) from None
    if shown is None:
        raise LinkError(f"{login.url} offers no secure connection. Turn one on in the server, or use none.")
    place = login.url.removeprefix("opc.tcp://")
    server = folder / f"server-{re.sub(r'[^a-z0-9.]+', '-', place.partition('/')[0]).strip('-')}.der"
    if not server.exists():
        write_new(server, as_der(shown))
    elif (known := read_certificate(server)) != shown:
        raise InputError(
            f"{server} holds another certificate ({fingerprint(known)}) than the server shows now "
            f"({fingerprint(shown)}). If the server has a new one, delete the file and try again."
        )
    certificate, key = folder / "woehler.der", folder / "woehler-key.pem"
    own = (read_key_pair if certificate.exists() or key.exists() else make_key_pair)(certificate, key)
    files = {"certificate": certificate, "private_key": key, "server_certificate": server}
    options = "&".join(f"{name}={quote(path.as_posix(), safe='/:')}" for name, path in files.items())
    user = f"{quote(login.username, safe='')}@" if login.username else ""
    url = f"opc.tcp://{user}{place}?{options}"
    return CertificateFiles(url, certificate, fingerprint(own.certificate), server, fingerprint(shown))
