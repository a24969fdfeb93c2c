import pytest

from fatigue_core.errors import InputError
from rig_agent.publishing.settings import WebSettings, broker_address


@pytest.mark.parametrize(
    ("url", "address"),
    [
        ("mqtt://broker", ("broker", 1883, False)),
        ("mqtts://broker", ("broker", 8883, True)),
        ("mqtt://[::1]:1999/", ("::1", 1999, False)),
    ],
)
def test_a_brokers_address_gives_host_port_and_tls(url, address):
    assert broker_address(url) == address


@pytest.mark.parametrize(
    "url", ["", "broker:1883", "http://broker", "mqtt://", "mqtt://b:x", "mqtt://b:99999", "mqtt://a..b"]
)
def test_an_unusable_address_is_refused_with_the_right_form(url):
    with pytest.raises(InputError, match="mqtt://HOST:PORT"):
        broker_address(url)


def test_a_password_in_the_address_is_refused_and_not_repeated():
    with pytest.raises(InputError, match="WOEHLER_MQTT_PASSWORD") as refusal:
        broker_address("mqtt://lab:hunter2@broker")
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize("token", ["", "short"])
@pytest.mark.parametrize("host", ["0.0.0.0", "::", "192.0.2.7", "lab-pc"])
def test_beyond_loopback_a_real_token_is_required(monkeypatch, host, token):
    monkeypatch.setenv("WOEHLER_TOKEN", token)
    with pytest.raises(InputError, match="WOEHLER_TOKEN"):
        WebSettings(host=host).token()


def test_the_default_is_loopback_without_a_token(monkeypatch):
    monkeypatch.delenv("WOEHLER_TOKEN", raising=False)
    assert (WebSettings().host, WebSettings().token()) == ("127.0.0.1", None)
