"""Reading certificates and keys, and making the client's own."""

import os
import socket
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from fatigue_core.errors import InputError
from rig_agent.system_errors import cause

VALID_YEARS = 10
MAX_FILE_BYTES = 1 << 20


@dataclass(frozen=True)
class KeyPair:
    certificate: x509.Certificate
    key: rsa.RSAPrivateKey

    @property
    def application_uri(self) -> str | None:
        """A server refuses a client that gives another URI than its certificate does."""
        for extension in self.certificate.extensions:
            if isinstance(extension.value, x509.SubjectAlternativeName):
                return next(iter(extension.value.get_values_for_type(x509.UniformResourceIdentifier)), None)
        return None


def fingerprint(certificate: x509.Certificate) -> str:
    """SHA-1, which OPC UA calls the thumbprint, and servers show."""
    return certificate.fingerprint(hashes.SHA1()).hex().upper()


def as_der(certificate: x509.Certificate) -> bytes:
    return certificate.public_bytes(serialization.Encoding.DER)


def _read(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(MAX_FILE_BYTES)
    except (OSError, ValueError) as error:
        why = cause(error) if isinstance(error, OSError) else "no valid name"
        raise InputError(f"{path} cannot be read: {why}. Check the file's name in the address.") from None


def read_certificate(path: Path) -> x509.Certificate:
    data = _read(path)
    load = x509.load_pem_x509_certificate if b"-----BEGIN" in data else x509.load_der_x509_certificate
    try:
        return load(data)
    except ValueError:
        raise InputError(f"{path} is no certificate. Give one in DER or PEM form.") from None


def read_key_pair(certificate_path: Path, key_path: Path) -> KeyPair:
    certificate, data = read_certificate(certificate_path), _read(key_path)
    load = serialization.load_pem_private_key if b"-----BEGIN" in data else serialization.load_der_private_key
    try:
        key = load(data, None)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        key = None
    if not isinstance(key, rsa.RSAPrivateKey):
        raise InputError(
            f"{key_path} is no usable key. Give an RSA key with no passphrase, in DER or PEM form."
        )
    if key.public_key() != certificate.public_key():
        raise InputError(f"{key_path} is not the key of {certificate_path}. Give two that belong together.")
    return KeyPair(certificate, key)


def write_new(path: Path, data: bytes, mode: int = 0o644) -> None:
    """Never replaces a file: a server may already trust it."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with open(path, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            file.write(data)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {cause(error)}. Name another folder.") from None


def make_key_pair(certificate_path: Path, key_path: Path) -> KeyPair:
    """A self-signed application certificate, and its key, which only its owner can read."""
    host = socket.gethostname().encode("ascii", "ignore").decode() or "localhost"
    key, now = rsa.generate_private_key(65537, 2048), datetime.now(UTC)
    name = x509.Name(
        [
            x509.NameAttribute(NameOID.COMMON_NAME, f"woehler@{host}"[:64]),
            x509.NameAttribute(NameOID.ORGANIZATION_NAME, "woehler"),
        ]
    )
    names = [x509.UniformResourceIdentifier(f"urn:{host}:woehler"), x509.DNSName(host)]
    usage = x509.KeyUsage(
        digital_signature=True,
        content_commitment=True,
        key_encipherment=True,
        data_encipherment=True,
        key_agreement=False,
        key_cert_sign=True,
        crl_sign=False,
        encipher_only=False,
        decipher_only=False,
    )
    purposes = x509.ExtendedKeyUsage([ExtendedKeyUsageOID.CLIENT_AUTH, ExtendedKeyUsageOID.SERVER_AUTH])
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), x509.random_serial_number())
        .not_valid_before(now - timedelta(days=2))  # a PLC's clock is often behind
        .not_valid_after(now + timedelta(days=365 * VALID_YEARS))
        .add_extension(x509.SubjectAlternativeName(names), critical=False)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(usage, critical=True)
        .add_extension(purposes, critical=False)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
        .add_extension(x509.AuthorityKeyIdentifier.from_issuer_public_key(key.public_key()), critical=False)
        .sign(key, hashes.SHA256())
    )
    form = (serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    write_new(key_path, key.private_bytes(*form), 0o600)
    write_new(certificate_path, as_der(certificate))
    return KeyPair(certificate, key)
