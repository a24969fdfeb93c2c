"""Choosing a server's endpoint, checking its certificate, and saying why a connection failed."""

import asyncio
from collections.abc import Sequence

from asyncua import ua
from asyncua.client.client import Client
from asyncua.crypto import security_policies, uacrypto
from asyncua.ua.uaerrors import UaStatusCodeError
from cryptography import x509

from rig_agent.drivers.opcua.address import (
    MAKE_CERTIFICATES,
    PASSWORD_VARIABLE,
    POLICIES,
    ServerLogin,
)
from rig_agent.drivers.opcua.certificates import KeyPair, fingerprint, read_certificate, read_key_pair
from rig_agent.system_errors import cause

SESSION_SECONDS = 60  # after which a server forgets a session whose connection has failed
NEVER_SECONDS = 86_400.0
LOGIN_REFUSALS = ("BadUserAccessDenied", "BadIdentityTokenRejected", "BadIdentityTokenInvalid")


class SecurityError(Exception):
    """The server is not the one that is trusted, or offers no security that the address allows."""


def new_client(url: str, timeout: float) -> Client:
    # Each poll shows whether the server is there, so asyncua's own watchdog is not needed.
    client = Client(url, timeout, watchdog_intervall=NEVER_SECONDS)
    client.name = client.description = "woehler"
    client.application_uri = client.product_uri = "urn:woehler"
    client.session_timeout = SESSION_SECONDS * 1000
    return client


def transport_of(client: Client) -> asyncio.Transport | None:
    return client.uaclient.protocol.transport if client.uaclient.protocol else None


async def offered_endpoints(url: str, timeout: float) -> list[ua.EndpointDescription]:
    """Asked with no security, so the answer proves nothing."""
    client, transport = new_client(url, timeout), None
    try:
        await client.connect_socket()
        transport = transport_of(client)
        await client.send_hello()
        await client.open_secure_channel()
        endpoints = await client.get_endpoints()
        await client.close_secure_channel()
    finally:
        if transport is not None:
            transport.abort()
            await asyncio.sleep(0)
    return [one for one in endpoints if (one.EndpointUrl or "").startswith("opc.tcp")]


def policy_name(endpoint: ua.EndpointDescription) -> str:
    return (endpoint.SecurityPolicyUri or "").rpartition("#")[2]


def certificate_of(endpoint: ua.EndpointDescription) -> x509.Certificate | None:
    """The first of a chain."""
    return uacrypto.x509_from_der(endpoint.ServerCertificate)  # type: ignore[no-any-return,no-untyped-call]


class Security:
    """The files that a login names. Raises InputError if one cannot be used."""

    def __init__(self, login: ServerLogin) -> None:
        self._login = login
        self.own: KeyPair | None = None
        self._user: KeyPair | None = None
        self._trusted = read_certificate(login.server_certificate) if login.server_certificate else None
        if login.certificate and login.private_key:
            self.own = read_key_pair(login.certificate, login.private_key)
        if login.user_certificate and login.user_private_key:
            self._user = read_key_pair(login.user_certificate, login.user_private_key)

    def apply(self, client: Client, endpoints: Sequence[ua.EndpointDescription]) -> None:
        """Raises SecurityError. It never falls back on less security than the address asks for."""
        login, endpoint = self._login, self._choose(endpoints)
        if self.own is not None and self._trusted is not None:
            if (shown := certificate_of(endpoint)) != self._trusted:
                raise SecurityError(
                    f"{login.url} shows another certificate ({fingerprint(shown) if shown else 'none'}) than "
                    f"{login.server_certificate} ({fingerprint(self._trusted)}). Check the address. If the "
                    "server has a new certificate, replace that file and start the agent again."
                )
            # The trusted certificate encrypts the handshake, so only a server with its key can answer.
            policy = getattr(security_policies, f"SecurityPolicy{policy_name(endpoint).replace('_', '')}")
            client.security_policy = policy(
                self._trusted, self.own.certificate, self.own.key, endpoint.SecurityMode
            )
            client.uaclient.set_security(client.security_policy)
            client.application_uri = self.own.application_uri or client.application_uri
        if self._user is not None:
            client.user_certificate, client.user_private_key = self._user.certificate, self._user.key
        elif login.username is not None:
            client.set_user(login.username)
            client.set_password(login.password or "")

    def _choose(self, endpoints: Sequence[ua.EndpointDescription]) -> ua.EndpointDescription:
        login = self._login
        allowed = ("None",) if self.own is None else (login.policy,) if login.policy else POLICIES
        for name in allowed:
            for endpoint in endpoints:
                if policy_name(endpoint) == name and (
                    self.own is None or endpoint.SecurityMode.name == login.mode
                ):
                    return endpoint
        offers = dict.fromkeys(
            f"policy={policy_name(one)}&mode={one.SecurityMode.name}"
            for one in endpoints
            if policy_name(one) != "None"
        )
        if self.own is None:
            raise SecurityError(f"{login.url} takes only secure connections. {MAKE_CERTIFICATES}")
        if not offers:
            raise SecurityError(f"{login.url} offers no secure connection. Turn one on in the server.")
        raise SecurityError(
            f"{login.url} does not offer the security that is asked for. Add one of these to the address: "
            f"{', '.join(offers)[:600]}."
        )


def explain(login: ServerLogin, error: Exception, timeout: float, security: Security | None = None) -> str:
    """`security` is given for a failure while connecting."""
    url, own = login.url, security and security.own
    files = own and f"{login.certificate} ({fingerprint(own.certificate)})"
    trust = files and f"Have the server trust {files}, and check its clock."
    if isinstance(error, SecurityError):
        return str(error)
    if isinstance(error, UaStatusCodeError):
        name = ua.StatusCode(error.code).name
        if name in LOGIN_REFUSALS:
            if login.user_certificate:
                cure = f"Have the server accept {login.user_certificate} as a user."
            elif login.username:
                cure = f"Check the user name, and the password in {PASSWORD_VARIABLE} or the address."
            else:
                cure = f"Write USER@ before the host, and set {PASSWORD_VARIABLE}."
            return f"{url} refuses the login ({name}). {cure} {trust or ''}".strip()
        if trust and name.startswith(("BadCertificate", "BadSecurity")):
            return f"{url} refuses the agent's certificate ({name}). {trust}"
        return f"{url} answered {name}."
    if isinstance(error, TimeoutError):
        return (
            f"{url} did not answer within {timeout:g} s. Check the server and the network, or raise timeout."
        )
    if isinstance(error, OSError) and error.errno is not None:
        return f"{url} cannot be reached: {cause(error)}. Check that its server is on, and the address."
    if isinstance(error, ConnectionError):
        return f"{url} closed the connection. {trust or ''}".strip()
    return f"{url} sent no valid OPC UA answer ({type(error).__name__}). Check the port."
