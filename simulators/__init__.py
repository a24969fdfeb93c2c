"""Virtual specimens and machines, served over real sockets, serial lines and log files."""

from simulators.faults import FAULTS
from simulators.lab import AREA, MATERIAL, Lab
from simulators.ledger import TrueRun, read_truth
from simulators.pace import Pace
from simulators.rig import SimulatedRig
from simulators.transports import TRANSPORTS

__all__ = ["AREA", "FAULTS", "MATERIAL", "TRANSPORTS", "Lab", "Pace", "SimulatedRig", "TrueRun", "read_truth"]
