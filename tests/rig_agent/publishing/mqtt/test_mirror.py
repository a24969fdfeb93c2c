import time

from rig_agent.mqtt_client.connection import Connection
from rig_agent.publishing.messages import RigState, Status
from rig_agent.publishing.mqtt import mirror as mirroring
from rig_agent.publishing.settings import MqttSettings
from rig_agent.publishing.state_cache import StateCache
from rig_agent.publishing.topics import topic_of


def mirror_of(cache):
    return mirroring.Mirror(cache, Connection("mqtt://never.invalid", MqttSettings()))


def give(mirror, message, retained=False):
    mirror.take(topic_of(message), message.encode().encode(), retained)


def test_a_retained_message_is_as_old_as_its_time_and_a_live_one_is_fresh():
    mirror = mirror_of(cache := StateCache())
    give(mirror, Status(agent="frozen", online=True, ts=time.time() - 3600), retained=True)
    give(mirror, Status(agent="slow clock", online=True, ts=time.time() - 3600))
    assert [round((time.monotonic() - entry.born) / 3600) for entry in cache.since(0)] == [1, 0]


def test_a_malformed_message_leaves_the_valid_one_and_a_cleared_topic_goes():
    mirror = mirror_of(cache := StateCache())
    give(mirror, state := RigState(agent="lab", rig="a"))
    mirror.take(topic_of(state), b'{"rig": 3}', False)
    assert (list(cache.of_kind(RigState)), mirror.ignored) == ([state], 1)
    mirror.take(topic_of(state), b"", False)
    assert cache.since(0) == []


def test_beyond_the_limit_new_topics_are_ignored_and_known_ones_go_on():
    mirror = mirror_of(cache := StateCache())
    for number in range(mirroring.MAX_TOPICS + 5):
        give(mirror, Status(agent=str(number), online=True))
    give(mirror, Status(agent="0", online=False))
    assert (len(cache.since(0)), mirror.ignored) == (mirroring.MAX_TOPICS, 5)
    assert cache.since(0)[-1].message.online is False
