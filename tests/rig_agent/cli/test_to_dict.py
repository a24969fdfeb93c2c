"""`to_dict()` in Python gives what `--json` prints."""

import json
import math
import shlex
from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

from fatigue_core import Constant, WeibullField, fit, read_results
from fatigue_core.damage import Loading, assess, assess_shuffled
from fatigue_core.fitting import MODELS, method_title, model_title
from fatigue_core.json_values import to_json_values
from planner import Plan, advise
from rig_agent.cli.main import app

WELD = {"B": 2.94, "C": 4.03, "a": 12.83, "b": 1.68, "c": 2.3}
STUESSI = {"model": "stuessi", "tensile_strength": 579, "fatigue_limit": 58.57}
FITS = [
    ("s690ql_uit_retests.csv", {}),
    ("s690ql_uit_retests.csv", {"method": "pwm", "bootstrap": 0}),  # a warning names an option
    ("s690ql_uit_retests.csv", {"model": "basquin"}),
    ("st52_stress_ratios.csv", STUESSI),
    ("42crmo4_mean_stress.csv", {"model": "gumbel", "submodel": "linear"}),
    ("42crmo4_mean_stress.csv", {"model": "weibull-mean-stress", "submodel": "linear"}),
]


def printed(command, file, flags=""):
    arguments = [command, *([str(file)] if file else []), *shlex.split(flags), "--json"]
    done = CliRunner().invoke(app, arguments, catch_exceptions=False)
    return json.loads(done.stdout, parse_constant=pytest.fail)


@pytest.fixture
def untidy(tmp_path):
    """Results in ksi, with failures at the runout count, which the reader warns of."""
    rows = [f"{40 + 5 * (i % 4)},{int(3e6 / (1 + i % 4) ** 2) + 7919 * i},failure" for i in range(8)]
    file = tmp_path / "untidy.csv"
    file.write_text(
        "\n".join(
            [
                "stress range (ksi),cycles,outcome",
                *rows,
                "40,10000000,failure",
                "35,10000000,failure",
                "36,10000000,failure",
            ]
        )
    )
    assert read_results(file).warnings
    return file


@pytest.mark.parametrize(("name", "options"), FITS)
def test_a_fit_gives_the_json_of_the_command(examples, name, options):
    file = examples / name
    flags = " ".join(f"--{key.replace('_', '-')} {value}" for key, value in options.items())
    assert fit(read_results(file), **options).to_dict() == printed("fit", file, flags)


def test_the_staircase_gives_the_json_of_the_command(tmp_path):
    file = tmp_path / "staircase.csv"
    steps = [f"{level},1e6,failure" for level in (210, 220, 210)] + [
        f"{level},1e7,runout" for level in (200, 210, 200)
    ]
    file.write_text("\n".join(["stress_range,cycles,outcome", *(steps[i] for i in (0, 3, 4, 1, 2, 5))]))
    assert fit(read_results(file), model="staircase").to_dict() == printed("fit", file, "--model staircase")


def test_the_cases_cover_every_model_and_each_has_a_title():
    assert {options.get("model", "weibull") for _, options in FITS} | {"staircase"} == set(MODELS)
    for model, methods in MODELS.items():
        assert model_title(model) != model
        assert all(method_title(method) != f"by {method}" for method in methods)


def test_a_fit_keeps_the_unit_and_the_reading_warnings_and_takes_the_flags_as_arguments(untidy):
    results = read_results(untidy)
    fitted = fit(results, model="weibull")
    document = fitted.to_dict([1e6], [0.1], 0.9, compare=True)
    assert (document["unit"], document["warnings"][0]) == ("ksi", results.warnings[0])
    flags = "--model weibull --at 1e6 --probability 0.1 --confidence 0.9 --compare"
    assert document == printed("fit", untidy, flags)


def test_curves_of_a_mean_stress_model_can_be_chosen(examples):
    file = examples / "42crmo4_mean_stress.csv"
    fitted = fit(read_results(file), model="gumbel", submodel="linear", ratio=-1)
    flags = "--model gumbel --submodel linear --ratio -1 --constant mean=0"
    assert fitted.to_dict(constants=[Constant("mean", 0)]) == printed("fit", file, flags)


def test_advice_gives_the_json_of_the_command(untidy):
    advice = advise(read_results(untidy), Plan(max_stress_range=70, families=["weibull"]))
    assert advice.to_dict() == printed("next", untidy, "--max-stress-range 70 --model weibull")
    assert advice.to_dict()["unit"] == advice.fit.to_dict()["unit"] == "ksi"


def test_the_first_advice_has_its_forces():
    plan = Plan(max_stress_range=300, stress_ratio=-1, section_area=50, families=["weibull"])
    advice = advise([], plan)
    flags = "--max-stress-range 300 --ratio -1 --section-area 50 --model weibull"
    assert advice.to_dict() == printed("next", None, flags)
    thicker = advice.to_dict(section_areas={None: 100})["next"]
    assert thicker["force_amplitude"] == pytest.approx(100 * advice.next.stress_range / 2000)
    assert replace(advice, inputs=None).as_dict() == advice.as_dict()


def test_damage_gives_the_json_of_the_command(untidy, tmp_path):
    blocks = tmp_path / "blocks.csv"
    blocks.write_text("stress_range,cycles\n50,1000\n45,20000\n")
    load = Loading.of_blocks([(50, 1000, None), (45, 20000, None)])
    fitted = fit(read_results(untidy), model="weibull")
    flags = f"--blocks {shlex.quote(str(blocks))} --repeat 3"
    assert assess(fitted, load, 3).to_dict() == printed("damage", untidy, f"{flags} --model weibull")

    field, fixed = WeibullField(**WELD), " ".join(f"--fix {name}={value}" for name, value in WELD.items())
    document = assess(field, load, 3).to_dict(shuffled=assess_shuffled(field, load, 2, repeat=3))
    assert document == printed("damage", None, f"{flags} {fixed} --shuffle 2")
    assert document["repetitions"][0]["passes"] is None  # below the asymptote: never


def test_nan_and_infinity_become_none_and_numpy_values_become_plain():
    plain = to_json_values({"a": (math.nan, -math.inf, np.float32(0.5), np.int64(2), np.True_)})
    assert json.dumps(plain, allow_nan=False) == '{"a": [null, null, 0.5, 2, true]}'
