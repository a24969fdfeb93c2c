"""Measures, sections and set-points, against values worked by hand."""

import json
import math
import random

import pytest

from fatigue_core.errors import InputError
from fatigue_core.forces import LoadSetPoints, set_points_for
from fatigue_core.measures import Measure, given_range
from fatigue_core.sections import Section

BAR, TUBE = Section(diameter=10), Section(diameter=20, inner_diameter=16)
FLAT = Section(width=20, thickness=3)


@pytest.mark.parametrize(
    ("name", "ratio", "level", "text"),
    [
        ("range", 0.1, 360, "360 MPa range"),
        ("amplitude", 0.1, 180, "180 MPa amplitude"),
        ("amplitude", None, 180, "180 MPa amplitude"),
        ("maximum", 0.1, 400, "400 MPa maximum"),  # from 40 to 400
        ("maximum", 0.5, 720, "720 MPa maximum"),
        ("maximum", -1, 180, "180 MPa maximum"),
        ("maximum", -3, 90, "90 MPa maximum"),  # from -270 to 90
    ],
)
def test_a_range_of_360_in_each_measure(name, ratio, level, text):
    measure = Measure(name, stress_ratio=ratio)
    assert (measure.from_range(360), measure.to_range(level), measure.text(360)) == (level, 360, text)
    assert given_range({measure.key: level}, ratio) == 360


def test_a_typed_level_is_shown_again_as_typed():
    chance = random.Random(1)
    for _ in range(2000):
        measure = Measure("maximum", stress_ratio=round(chance.uniform(-3, 0.95), 2))
        level = round(chance.uniform(0.1, 2000), 2)
        assert f"{measure.from_range(measure.to_range(level)):.10g}" == f"{level:.10g}"


@pytest.mark.parametrize("ratio", [None, 10, -math.inf, math.inf])
def test_a_maximum_needs_a_cycle_that_reaches_tension(ratio):
    with pytest.raises(InputError, match="ratio"):
        Measure("maximum", stress_ratio=ratio)
    with pytest.raises(InputError, match="stress_amplitude"):
        given_range({"stress_maximum": 100}, ratio)


@pytest.mark.parametrize(
    ("load", "section", "static", "amplitude"),
    [  # from 100 to 300 MPa: a mean of 200 and an amplitude of 100
        ("axial", BAR, 15.708, 7.854),
        ("axial", TUBE, 22.619, 11.310),
        ("axial", FLAT, 12, 6),
        ("bending", BAR, 19.635, 9.817),  # W = 98.17 mm³
        ("bending", TUBE, 92.74, 46.37),  # W = π·(160000 − 65536)/640
        ("bending", FLAT, 6, 3),  # W = 20·9/6
        ("torsion", BAR, 39.27, 19.635),
        ("torsion", TUBE, 185.48, 92.74),
    ],
)
def test_set_points_of_each_load_and_shape(load, section, static, amplitude):
    found = set_points_for(200, 1 / 3, section, load=load).to_dict()
    names = ("static_force", "force_amplitude") if load == "axial" else ("static_moment", "moment_amplitude")
    assert found.pop("load") == load
    assert found == pytest.approx(dict(zip(names, (static, amplitude), strict=True)), rel=2e-4)


@pytest.mark.parametrize(("sides", "share"), [(1, 0.208), (2, 0.246), (3, 0.267), (10, 0.312), (1e4, 1 / 3)])
def test_a_rectangle_in_torsion_has_the_tabulated_modulus(sides, share):
    for section in (Section(width=2 * sides, thickness=2), Section(width=2, thickness=2 * sides)):
        assert section.modulus("torsion") / (2 * sides * 4) == pytest.approx(share, abs=6e-4)


def test_rotating_bending_gives_the_weight_to_hang_and_no_force():
    found = set_points_for(800, -1, Section(diameter=7.52), load="rotating-bending", lever_arm=100)
    assert (found.moment_amplitude, found.weight, found.mass) == pytest.approx(
        (16.70, 167.0, 17.03), rel=2e-4
    )
    assert (found.static_moment, found.forces) == (0, None)
    assert LoadSetPoints.from_dict(json.loads(json.dumps(found.to_dict()))) == found


@pytest.mark.parametrize(
    ("unit", "level", "section"),
    [  # each is 10,000 lbf from zero
        ("ksi", 10, Section(width=25.4, thickness=25.4)),
        ("psi", 10_000, Section(given_area=645.16)),
        ("kN", 44.482, None),
        ("N", 44_482, None),
    ],
)
def test_forces_in_other_units(unit, level, section):
    found = set_points_for(level, 0, section, unit=unit)
    assert (found.static_force, found.force_amplitude) == pytest.approx((22.241, 22.241), rel=1e-5)


def test_what_is_not_known_is_not_guessed():
    assert set_points_for(200, None, BAR) is None
    assert set_points_for(200, 0, BAR, unit="microstrain") is None
    assert set_points_for(200, 0, Section(given_area=50), load="bending") is None
    assert set_points_for(200, -1, FLAT, load="rotating-bending") is None
    assert set_points_for(20, 0, None, load="bending", unit="kN") is None


@pytest.mark.parametrize("section", [BAR, TUBE, FLAT, Section(given_area=50)])
def test_a_section_survives_json(section):
    assert Section.from_dict(json.loads(json.dumps(section.to_dict()))) == section


@pytest.mark.parametrize(
    "keys",
    [{}, {"width": 5}, {"diameter": 8, "width": 5}, {"diameter": 8, "inner_diameter": 8}, {"diameter": -1}],
)
def test_an_impossible_section_is_refused(keys):
    with pytest.raises(InputError, match="Give"):
        Section(**keys)
