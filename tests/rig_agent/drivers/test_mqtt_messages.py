"""What a message holds, and whether it is news. No broker is needed."""

import json
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fatigue_core.errors import InputError
from rig_agent.drivers.mqtt.freshness import Arrival, FreshnessFilter
from rig_agent.drivers.mqtt.payload import UnreadableMessage, decode
from rig_agent.drivers.mqtt.profile import MqttProfile
from rig_agent.drivers.source import interpret
from rig_agent.lab import lab_from
from rig_agent.lab.summary import summary
from rig_agent.mqtt_client.address import parse_mqtt_url

NOW = 1_800_000_000.0  # 2027-01-15 08:00 UTC


def profile(**keys):
    return MqttProfile.model_validate({"protocol": "mqtt", **keys})


@pytest.mark.parametrize(
    ("key", "payload"),
    [
        (None, b"4711"),
        (None, b" 04711\r\n\0"),
        (None, b'"4711"'),
        (None, b'{"count": 4.711e3}'),
        ("data.n", b'\xef\xbb\xbf{"data": {"n": "4711"}}'),
        ("$.rigs[1].n", b'{"rigs": [{"n": 1}, {"n": 4711}]}'),
        ("values.plc.n", b'{"values": {"plc.n": 4711}}'),
        ("0", b"[4711, 104.9]"),
    ],
)
def test_the_count_is_found_in_each_usual_form(key, payload):
    assert decode(profile(values={"count": {"key": key}}), payload)[0].values == {"count": 4711}


@pytest.mark.parametrize(
    "payload",
    [
        b"true",
        b"null",
        b"NaN",
        b"1e999",
        b"4,711",
        b"4_711",
        b"offline",
        b'{"n": 1}',
        b"[" * 5000,
        b"9" * 5000,
    ],
    ids=lambda payload: payload[:9].decode(),
)
def test_what_is_no_count_is_never_taken_for_one(payload):
    with pytest.raises(UnreadableMessage):
        decode(profile(), payload)


def test_a_missing_signal_is_left_out_but_a_missing_state_is_not_guessed():
    states = [{"state": "running", "value": "on"}, {"state": "stopped"}]
    device = profile(states=states, values={"count": {}, "frequency": {}, "on": {}})
    reading = interpret(device, decode(device, b'{"count": 5, "on": true, "frequency": null}')[0])
    assert (reading.count, reading.state, reading.frequency) == (5, "running", None)
    with pytest.raises(UnreadableMessage, match="no key on"):
        decode(device, b'{"count": 5, "frequency": 100}')


@pytest.mark.parametrize("time", [NOW, NOW * 1e3, "2027-01-15T08:00:00Z", "2027-01-15 09:00:00+01:00"])
def test_a_date_is_found_without_being_named(time):
    assert decode(profile(), json.dumps({"count": 1, "ts": time}).encode())[1].time == NOW


@given(
    st.recursive(
        st.none() | st.floats() | st.integers() | st.sampled_from(["", "7", "1:2", "0001-01-01T00:00"]),
        lambda inner: st.lists(inner),
    )
)
def test_any_json_is_decoded_or_refused(value):
    device = profile(values={"count": {"key": "n"}, "test": {}}, mqtt={"time_key": "t"})
    for message in ({"n": value, "test": 1, "t": 1}, {"n": 1, "test": value, "t": value}):
        try:
            sample, _ = decode(device, json.dumps(message).encode())
        except UnreadableMessage:
            continue
        assert isinstance(sample.values["count"], float)


def counted(arrivals, **keys):
    """The counts that become readings, of messages that arrive at these seconds."""
    device, fresh, counts = profile(**keys), FreshnessFilter(10), []
    for at, message in arrivals:
        payload = json.dumps(message).encode()
        taken = fresh.take(Arrival(*decode(device, payload), hash(payload), at, NOW + at))
        counts += [sample.values["count"] for sample in taken.samples]
    return counts


def dated(second, wrong_by=0):
    return {"count": second, "ts": NOW + second + wrong_by}


@pytest.mark.parametrize("stamp", [dated, lambda second: {"count": second, "seq": second}])
@pytest.mark.parametrize("seed", range(5))
def test_repeated_and_overtaken_messages_are_left_out(stamp, seed):
    chance = random.Random(seed)
    arrivals = [(second, stamp(second)) for second in range(200)]
    arrivals += [
        (second + chance.uniform(0.01, 50), stamp(second)) for second in chance.sample(range(150), 90)
    ]
    assert counted(sorted(arrivals, key=lambda one: one[0])) == list(range(200))


def test_of_a_backlog_only_what_is_not_late_counts():
    arrivals = [(second if second < 5 else 65, dated(second)) for second in range(66)]
    assert counted(arrivals) == [*range(5), *range(55, 66)]


def test_a_first_message_from_an_hour_ago_does_not_count():
    assert counted([(0, dated(0, -3600)), (1, dated(1))]) == [1]


@pytest.mark.parametrize("wrong_by", [-7200, 7200])
@pytest.mark.parametrize("since", [0, 20])
def test_a_clock_that_is_wrong_or_is_set_loses_no_message(wrong_by, since):
    assert counted((second, dated(second, wrong_by * (second >= since))) for second in range(40)) == [
        *range(40)
    ]


def test_one_date_far_in_the_future_loses_no_message():
    assert counted((second, dated(second, 1e6 * (second == 5))) for second in range(30)) == [*range(30)]


def test_a_slow_clock_never_makes_messages_late():
    seconds = range(0, 100_000, 50)
    assert counted((second, dated(second, -second / 1000)) for second in seconds) == [*seconds]


def test_a_restart_is_believed_after_a_while_or_at_once_with_power_ups():
    before = [(second, {"count": 900 + second, "seq": 50 + second, "power_ups": 1}) for second in range(2)]
    after = [(5 + second, {"count": second, "seq": second, "power_ups": 2}) for second in range(11)]
    assert counted(before + after[:3]) == [900, 901]
    assert counted(before + after) == [900, 901, *range(11)]
    stray = [(8, before[0][1])]
    assert counted(before + after[:3] + stray, values={"count": {}, "power_ups": {}}) == [900, 901, 0, 1, 2]


@pytest.mark.parametrize(
    ("then", "readings"),
    [
        ([5000, 5100, 5200, 10_000], [10_000]),  # overtaken
        ([9700, 9800, 9900, 10_000], [9900, 10_000]),  # repeated
        ([0, 0, 100], [0, 0, 100]),  # zeroed
        ([150, 250], [150, 250]),  # reset, or wrapped, while it ran
        ([10**9, 10_100], [10**9, 10_100]),  # a wild count, which the supervisor judges
        ([*range(5000, 6100, 100)], [*range(5000, 6100, 100)]),  # set by hand
    ],
)
def test_bare_counts_are_ordered_by_themselves(then, readings):
    assert counted(enumerate([*range(0, 10_000, 100), *then]))[100:] == readings


def test_a_gateway_that_repeats_a_dead_devices_message_gives_one_reading():
    assert counted((second, dated(0)) for second in range(100)) == [0]


@pytest.mark.parametrize(
    ("url", "login", "topic"),
    [
        ("mqtt://host/a/b@c", ("lab", "from-env"), "a/b@c"),
        ("MQTT://me:s/s#@p@host:1883//a%20b", ("me", "s/s#@p"), "/a b"),
        ("mqtt://me@host/a?password_env=OTHER", ("me", "other"), "a"),
        ("mqtt://@host/a", (None, None), "a"),
    ],
)
def test_an_address_gives_its_login_and_topic(monkeypatch, url, login, topic):
    variables = {"WOEHLER_MQTT_USERNAME": "lab", "WOEHLER_MQTT_PASSWORD": "from-env", "OTHER": "other"}
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    address = parse_mqtt_url(url)
    assert (address.broker.username, address.broker.password) == login
    assert str(address) == f"mqtt://host:1883/{topic}"


def lab_of(tmp_path, *urls, profile="mqtt-counter", lab=None, **keys):
    rigs = [
        {"name": f"r{n}", "profile": profile, "url": url, "frequency": 9, **keys}
        for n, url in enumerate(urls)
    ]
    return lab_from({"rigs": rigs, **(lab or {})}, tmp_path / "lab.toml")


@pytest.mark.parametrize(
    ("rest", "keys", "message"),
    [
        ("", {}, "names no topic"),
        ("/a/#", {}, "wildcard"),
        ("/a@b", {}, "Write %40"),
        (":x/a", {}, "port"),
        ("/a?timout=3", {}, "Did you mean timeout"),
        ("/a?timeout=soon", {}, "Give a number"),
        ("/a?password=hunter2", {}, "password_env"),
        ("/a?ca_file=ca.pem", {}, "mqtts://"),
        ("/a", {"control": True, "max_force": 9}, "only ever read"),
        ("/a", {"profile": "sim-modbus"}, 'protocol = "mqtt"'),
        ("/a", {"profile": "mts-dat"}, "reads a log"),
        ("/a", {"profile": "sim-opcua"}, "opc.tcp://HOST"),
    ],
)
def test_a_bad_address_is_explained_without_its_password(tmp_path, rest, keys, message):
    with pytest.raises(InputError, match=message) as caught:
        lab_of(tmp_path, f"mqtt://me:hunter2@localhost{rest}", **keys)
    assert "hunter2" not in str(caught.value)


def test_a_lab_is_described_without_its_password_and_two_rigs_cannot_read_one_counter(tmp_path):
    url = "mqtt://me:hunter2@localhost/a"
    assert "at mqtt://localhost/a," in summary(lab_of(tmp_path, url))
    with pytest.raises(InputError, match="same counter"):
        lab_of(tmp_path, url, "mqtt://localhost:1883/a")


def test_the_password_of_the_agents_broker_goes_to_no_other_by_default(tmp_path, monkeypatch):
    monkeypatch.setenv("WOEHLER_MQTT_USERNAME", "lab")
    monkeypatch.setenv("WOEHLER_MQTT_PASSWORD", "hunter2")
    lab = {"mqtt": {"broker": "mqtts://central.invalid"}}
    with pytest.raises(InputError, match=r"also be sent to mqtt://gateway\.invalid"):
        lab_of(tmp_path, "mqtt://gateway.invalid/a", lab=lab)
    assert len(lab_of(tmp_path, "mqtt://@gateway.invalid/a", "mqtts://central.invalid/a", lab=lab).rigs) == 2
