"""The recipe for adding a model, followed to the letter."""

import json
import subprocess
import sys

PROGRAM = """
import sys, types
from dataclasses import dataclass

from fatigue_core import Estimate
from fatigue_core.fit_base import FitBase
from fatigue_core.fitting import MODELS, Method
from fatigue_core.runs import count

@dataclass(frozen=True)
class LowestFit(FitBase):
    runs: tuple
    warnings: tuple = ()
    model: str = "lowest"
    method: str = "minimum"
    counts = property(lambda self: count(self.runs))
    parameters = property(lambda self: {"lowest": min(run.stress_range for run in self.runs)})

    def strength(self, cycles, probability):
        return Estimate(self.parameters["lowest"])

module = sys.modules["fatigue_core.models.lowest"] = types.ModuleType("lowest")
module.fit_lowest = lambda runs, options: LowestFit(tuple(runs))
MODELS["lowest"] = {"minimum": Method("lowest.fit_lowest", ("failures",))}

from rig_agent.cli.main import app
for flags in ([], ["--json"]):
    app(["fit", sys.argv[1], "--model", "lowest", *flags], standalone_mode=False)
    print("===")
"""


def test_listing_a_model_is_all_that_the_command_line_needs(tmp_path):
    path = tmp_path / "results.csv"
    path.write_text("stress_range,cycles,outcome\n237,1e6,failure\n300,2e5,failure\n")
    done = subprocess.run([sys.executable, "-c", PROGRAM, path], capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    text, document, _ = done.stdout.split("===")
    assert "237" in text
    assert json.loads(document)["parameters"] == {"lowest": 237}
