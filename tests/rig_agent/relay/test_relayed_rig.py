"""What the lab file may say of a relayed rig, and what of a profile reaches the agent."""

import pytest

from fatigue_core.errors import InputError
from rig_agent.drivers import Profile, built_in_profiles, load_profile
from rig_agent.drivers.relayed import RelayedProfile
from rig_agent.lab import lab_from
from rig_agent.lab.summary import summary

RIG = {"name": "a", "profile": "relay", "url": "mqtt://server:1883/servo-1", "frequency": 10}


def lab_with(tmp_path, *rigs):
    return lab_from(
        {"campaigns": [{"name": "c", "max_stress_range": 300}], "rigs": list(rigs)}, tmp_path / "lab.toml"
    )


@pytest.mark.parametrize(
    ("keys", "cure"),
    [
        ({"control": True, "max_force": 50}, "only ever read"),
        ({"url": "tcp://server:502"}, "mqtt://HOST:PORT/NAME"),
        ({"url": "mqtt://server:1883"}, "Add its name"),
        ({"url": "mqtt://server:1883/hall/servo"}, "cannot be the name of a relay"),
    ],
)
def test_a_bad_rig_is_refused_with_its_cure(tmp_path, keys, cure):
    with pytest.raises(InputError, match=cure):
        lab_with(tmp_path, RIG | keys)


def test_two_rigs_cannot_have_one_relay(tmp_path):
    with pytest.raises(InputError, match="same relay"):
        lab_with(tmp_path, RIG, RIG | {"name": "b", "url": "mqtt://Server/servo-1"})


def test_criteria_are_accepted_before_the_relay_has_told_its_profile(tmp_path):
    text = summary(lab_with(tmp_path, RIG | {"criteria": {"stiffness_drop": 0.2}}))
    assert "read-only" in text
    assert "stiffness drop of 20 %" in text


@pytest.mark.parametrize("name", built_in_profiles())
def test_all_that_profiles_share_reaches_the_agent_and_nothing_of_control(name):
    profile = load_profile(name)
    relayed = RelayedProfile.model_validate_json(
        RelayedProfile.of(profile).model_dump_json(exclude_defaults=True)
    )
    of_control = {"can_control", "can_pause", "control_problem", "set_points", "timing"}
    shared = {key for key, member in vars(Profile).items() if isinstance(member, property)}
    for key in (shared - of_control - {"named_values"}) | (set(Profile.model_fields) - {"serial"}):
        assert getattr(relayed, key) == getattr(profile, key), key
    for signal in ("frequency", "force", "displacement"):
        assert relayed.tells(signal) == profile.tells(signal)
    assert not relayed.can_control
