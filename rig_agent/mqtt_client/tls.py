"""TLS to a broker. Its certificate and host name are always checked."""

import ssl
from pathlib import Path

from fatigue_core.errors import InputError


class _TlsSocket(ssl.SSLSocket):
    def do_handshake(self, block: bool = False) -> None:
        """paho forgets a socket whose handshake fails, and an outage brings a new one every few seconds."""
        try:
            super().do_handshake(block)
        except OSError:
            self.close()
            raise


def tls_context(ca_file: Path | None, certificate: Path | None, private_key: Path | None) -> ssl.SSLContext:
    """Without `ca_file`, the system's authorities are trusted. `certificate` is the client's own."""
    try:
        context = ssl.create_default_context(cafile=ca_file)
    except OSError as error:
        raise InputError(
            f"{ca_file}: the CA file cannot be read ({error.strerror}). Give a PEM certificate."
        ) from None
    if certificate is not None:
        try:
            # With no password given, OpenSSL would ask for one on the terminal.
            context.load_cert_chain(certificate, private_key, password="")
        except OSError as error:
            raise InputError(
                f"{certificate}: the client's certificate or its key cannot be read ({error.strerror}). "
                "Give PEM files that belong together, and a key with no passphrase."
            ) from None
    context.sslsocket_class = _TlsSocket
    return context
