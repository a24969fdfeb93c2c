"""OPC UA, against asyncua's own server. One serves all tests, since it takes over a second to build."""

import asyncio
import json
import logging
import sys
from types import SimpleNamespace

import pytest
import pytest_asyncio
from asyncua import Server, ua
from asyncua.crypto.permission_rules import User, UserRole
from typer.testing import CliRunner

from fatigue_core.errors import InputError
from rig_agent.cli.main import app
from rig_agent.drivers import Connections, load_profile
from rig_agent.drivers.contract import LinkError
from rig_agent.drivers.inspection import inspect
from rig_agent.drivers.opcua.certificates import as_der, fingerprint, make_key_pair, read_certificate
from tests.rig_agent.drivers.polling import first_error, reading_at

on_servers_loop = pytest.mark.asyncio(loop_scope="module")

PROFILE = """
protocol = "opcua"
states = [{ state = "tripped", value = "broken" }, { state = "running" }]
[values]
count = { node = "nsu=urn:press;s=Cycles" }
broken = { node = "ns=2;s=Broken" }
frequency = { node = "ns=2;s=Hz" }
force_min = { node = "ns=2;s=Force", index = 0, unit = "N" }
force_max = { node = "ns=2;s=Force", index = 1, unit = "N" }
test = { node = "ns=2;s=Name" }
"""
VALUES = {"Cycles": 4711, "Broken": False, "Hz": 104.5, "Force": [1e3, 9e3], "Name": "S1", "Beat": 0}


class Users:
    """Lets anybody in until `closed`; then only one password, and one user's certificate."""

    closed, certificate = False, None

    def get_user(self, iserver, username=None, password=None, certificate=None):
        known = (username, password) == ("reader", "hunter@2") or (certificate or b"") == self.certificate
        return User(role=UserRole.User) if known or not self.closed else None


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def served(tmp_path_factory, free_port):
    folder, users, url = tmp_path_factory.mktemp("opcua"), Users(), f"opc.tcp://127.0.0.1:{free_port()}"
    for name in ("server", "client", "user"):
        make_key_pair(folder / f"{name}.der", folder / f"{name}.pem")
    users.certificate = as_der(read_certificate(folder / "user.der"))
    server = Server(user_manager=users)
    await server.init()
    server.set_endpoint(url)
    server.disable_clock()
    await server.load_certificate(str(folder / "server.der"))
    await server.load_private_key(str(folder / "server.pem"))
    index = await server.register_namespace("urn:press")
    for name, value in VALUES.items():
        await server.nodes.objects.add_variable(ua.NodeId(name, index), name, value)

    async def write(name, value, status="Good"):
        code = ua.StatusCode(getattr(ua.StatusCodes, status))
        await server.write_attribute_value(ua.NodeId(name, index), ua.DataValue(ua.Variant(value), code))

    def secure(trusted="server"):
        own = f"certificate={folder}/client.der&private_key={folder}/client.pem"
        return f"{own}&server_certificate={folder}/{trusted}.der"

    async with server:
        yield SimpleNamespace(server=server, url=url, folder=folder, users=users, write=write, secure=secure)


@pytest_asyncio.fixture(loop_scope="module")
async def plc(served, profile_of):
    for name, value in VALUES.items():
        await served.write(name, value)
    served.users.closed, served.server.iserver.certificate_validator = False, None
    served.profile = profile_of(PROFILE)
    async with Connections() as served.connections:
        yield served


@on_servers_loop
async def test_numbers_truth_values_text_and_arrays_are_read(plc):
    await plc.write("Broken", True)
    seen = await inspect(plc.profile, plc.url)
    reading = seen.reading
    assert (reading.count, reading.state, reading.frequency, reading.test) == (4711, "tripped", 104.5, "S1")
    assert (reading.force_min, reading.force_max, seen.warnings) == (1, 9, ())


@on_servers_loop
@pytest.mark.parametrize("status", ["BadSensorFailure", "UncertainLastUsableValue"])
async def test_a_value_whose_status_is_not_good_is_never_used(plc, status):
    driver = plc.connections.open(plc.profile, plc.url).driver
    for name in ("Cycles", "Broken", "Name"):
        await plc.write(name, VALUES[name], status)
        with pytest.raises(LinkError, match=f"s={name}.* has the status {status}"):
            await driver.read()
        await plc.write(name, VALUES[name], "GoodLocalOverride")
    await plc.write("Hz", 50.0, status)
    assert [(one.count, one.frequency) for one in await driver.read()] == [(4711, None)]
    assert status in (await inspect(plc.profile, plc.url)).warnings[0]


@on_servers_loop
@pytest.mark.parametrize(
    ("node", "message"),
    [
        ("ns=2;s=Herz", "frequency .*BadNodeIdUnknown. Check the node's id"),
        ("i=85", "give the id of a variable"),
        ("ns=2;s=Force", "array of 2"),
        ("ns=2;s=Name", "holds 'S1'"),
        ("nsu=urn:other;i=1", "no namespace urn:other. It has .*urn:press"),
    ],
)
async def test_a_wrong_node_is_named_even_for_a_signal(plc, profile_of, node, message):
    with pytest.raises(LinkError, match=message):
        await inspect(profile_of(PROFILE.replace("ns=2;s=Hz", node)), plc.url)


@on_servers_loop
async def test_rigs_share_a_session_that_returns_after_a_restart(plc, profile_of):
    other = profile_of('protocol = "opcua"\nvalues.count.node = "ns=2;s=Beat"')
    drivers = [plc.connections.open(profile, plc.url).driver for profile in (plc.profile, other)]
    assert [found[0].count for found in await asyncio.gather(*(one.read() for one in drivers))] == [4711, 0]
    listener = plc.server.bserver
    async with asyncio.timeout(15):
        while len(listener.clients) != 1:
            await asyncio.sleep(0.01)
    await listener.stop()
    await asyncio.sleep(0)
    await first_error(drivers[0])
    with pytest.raises(LinkError, match="cannot be reached"):
        await drivers[0].read()
    await plc.write("Cycles", 5000)
    await listener.start()
    await reading_at(drivers[0], 5000)


@on_servers_loop
async def test_a_server_that_freezes_with_its_socket_open_is_replaced(plc):
    driver = plc.connections.open(plc.profile, f"{plc.url}?timeout=0.2").driver
    await reading_at(driver, 4711)
    for transport in (frozen := list(plc.server.iserver.asyncio_transports)):
        transport.pause_reading()
    with pytest.raises(LinkError, match="did not answer"):
        await driver.read()
    await plc.write("Cycles", 5000)
    await reading_at(driver, 5000)
    for transport in frozen:
        transport.abort()


@on_servers_loop
async def test_old_values_are_known_by_the_heartbeat_or_the_servers_state(plc, profile_of):
    beating = profile_of(f'opcua = {{ heartbeat = "ns=2;s=Beat", heartbeat_seconds = 0.1 }}\n{PROFILE}')
    driver = plc.connections.open(beating, plc.url).driver
    with pytest.raises(LinkError, match="has stood still"):
        await driver.read()
    await plc.write("Beat", 1)
    assert (await driver.read())[0].count == 4711
    assert "has stood still" in str(await first_error(driver))
    state = plc.server.nodes.server_state
    await state.write_value(ua.ServerState.CommunicationFault, ua.VariantType.Int32)
    try:
        with pytest.raises(LinkError, match="its state is CommunicationFault"):
            await inspect(plc.profile, plc.url)
    finally:
        await state.write_value(ua.ServerState.Running, ua.VariantType.Int32)


@on_servers_loop
async def test_a_user_logs_in_with_a_password_or_a_certificate(plc, monkeypatch, caplog):
    caplog.set_level(logging.DEBUG, "rig_agent")
    plc.users.closed, place = True, plc.url.removeprefix("opc.tcp://")
    for login, message in [("", "Write USER@"), ("reader:hunter3@", "Check the user name")]:
        with pytest.raises(LinkError, match=message) as caught:
            await inspect(plc.profile, f"opc.tcp://{login}{place}")
        assert "hunter" not in str(caught.value) + caplog.text
    assert (
        "may get the password"
        in (await inspect(plc.profile, f"opc.tcp://reader:hunter@2@{place}")).warnings[0]
    )
    monkeypatch.setenv("WOEHLER_OPCUA_PASSWORD", "hunter@2")
    user = f"user_certificate={plc.folder}/user.der&user_private_key={plc.folder}/user.pem"
    for url in (f"opc.tcp://reader@{place}?{plc.secure()}", f"{plc.url}?{plc.secure()}&{user}"):
        seen = await inspect(plc.profile, url)
        assert (seen.reading.count, seen.warnings) == (4711, ())


@on_servers_loop
@pytest.mark.parametrize(
    ("options", "policy", "mode"),
    [
        ("", "Aes256Sha256RsaPss", "SignAndEncrypt"),
        ("&policy=basic256sha256&mode=sign", "Basic256Sha256", "Sign"),
    ],
)
async def test_the_server_sees_the_security_that_was_asked_for(plc, options, policy, mode):
    await plc.connections.open(plc.profile, f"{plc.url}?{plc.secure()}{options}").driver.read()
    used = plc.server.bserver.clients[-1].processor._connection.security_policy
    assert (type(used).__name__, used.Mode.name) == (f"SecurityPolicy{policy}", mode)


@on_servers_loop
async def test_a_certificate_that_either_side_does_not_trust_gives_no_reading(plc, monkeypatch):
    with pytest.raises(LinkError, match="shows another certificate"):
        await inspect(plc.profile, f"{plc.url}?{plc.secure('user')}")
    with pytest.raises(LinkError, match=r"Add one of these.*policy=Basic256Sha256&mode=Sign"):
        await inspect(plc.profile, f"{plc.url}?{plc.secure()}&policy=Basic128Rsa15")

    async def refuse(*_):
        raise ua.utils.ServiceError(ua.StatusCodes.BadCertificateUntrusted)

    plc.server.iserver.certificate_validator = refuse
    with pytest.raises(LinkError, match=r"Have the server trust .*client\.der"):
        await inspect(plc.profile, f"{plc.url}?{plc.secure()}")
    plc.server.iserver.certificate_validator = None
    # A server that shows the trusted certificate, and has not its key.
    for endpoint in plc.server.iserver.endpoints:
        monkeypatch.setattr(endpoint, "ServerCertificate", plc.users.certificate)
    with pytest.raises(LinkError):
        await inspect(plc.profile, f"{plc.url}?{plc.secure('user')}&timeout=1")
    monkeypatch.setattr(plc.server.iserver, "endpoints", plc.server.iserver.endpoints[1:])
    with pytest.raises(LinkError, match=r"takes only secure connections.*opcua-certificates"):
        await inspect(plc.profile, plc.url)


@on_servers_loop
async def test_the_command_makes_an_address_that_works_and_replaces_nothing(plc, tmp_path):
    async def prepare():
        arguments = ["opcua-certificates", plc.url, "--folder", str(tmp_path / "my files"), "--json"]
        return json.loads((await asyncio.to_thread(CliRunner().invoke, app, arguments)).stdout)

    made = await prepare()
    assert made["server_fingerprint"] == fingerprint(read_certificate(plc.folder / "server.der"))
    assert (await inspect(plc.profile, made["url"])).reading.count == 4711
    assert await prepare() == made
    assert sys.platform == "win32" or (tmp_path / "my files/woehler-key.pem").stat().st_mode & 0o077 == 0


@on_servers_loop
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("certificate=client.der&private_key=client.pem", "needs server_certificate"),
        ("policy=Basic256Sha256", "needs certificate"),
        ("certificate=client.der&private_key=user.pem&server_certificate=server.der", "is not the key of"),
        ("certificate=client.pem&private_key=client.pem&server_certificate=server.der", "is no certificate"),
        ("certificate=client.der&private_key=none.pem&server_certificate=server.der", "cannot be read"),
    ],
)
async def test_security_that_is_half_set_up_is_refused_before_connecting(plc, options, message):
    with pytest.raises(InputError, match=message):
        plc.connections.open(plc.profile, f"{plc.url}?{options}", folder=plc.folder)


def test_a_node_id_is_checked_with_the_profile(profile_of):
    with pytest.raises(InputError, match=r"values.count.node: 'Cycles' is no node id"):
        profile_of('protocol = "opcua"\nvalues.count.node = "Cycles"')


def test_without_asyncua_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "asyncua", None)
    with pytest.raises(InputError, match=r"woehler\[opcua\]"):
        Connections().open(load_profile("sim-opcua"), "opc.tcp://127.0.0.1")
