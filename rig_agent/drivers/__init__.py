"""Reading and commanding machines, each described by a profile and reached at a URL."""

from rig_agent.drivers.catalogue import built_in_profiles, load_profile
from rig_agent.drivers.connections import Connections, Link
from rig_agent.drivers.profile import Profile

__all__ = ["Connections", "Link", "Profile", "built_in_profiles", "load_profile"]
