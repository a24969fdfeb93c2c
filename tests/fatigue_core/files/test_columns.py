"""What the headings say of stress and life. A range is twice an amplitude."""

import math

import pytest

from tests.fatigue_core.files.samples import read, refusal


def table(stress="Δσ", cycles="N", row="100;2000"):
    return f"{stress};{cycles};Result\n{row};failed\n"


@pytest.mark.parametrize(
    "heading",
    [
        *(
            "STRESS RANGE",
            "stressRange",
            "Δσ",
            "∆σ (N/mm²)",
            "ΔS",
            "dS",
            "S_R",
            "Delta sigma in MPa",
            "Range",
        ),
        *("2σa", "Δσ = 2σa", "Nominal stress range", "Double amplitude", "Δτ"),
        *("Smax-Smin", "StressRangeMPa", "Principal stress range", "Spannungs- schwing- breite"),
        *(
            "Spannungsschwingbreite",
            "Nennspannungsschwingbreite",
            "Spannungsdoppelamplitude",
            r"$\Delta\sigma$",
        ),
    ],
)
def test_headings_of_ranges(heading):
    assert read(table(heading))[0].stress_range == 100


@pytest.mark.parametrize(
    "heading",
    [
        *(
            "Stress amplitude",
            "Sa",
            "S_a [MPa]",
            "σa",
            "σₐ",
            "σa,n",
            "sigma_a",
            "S_alt",
            "Alternating stress",
        ),
        *("Δσ/2", "½Δσ", "0.5 Δσ", "Half range", "Stress range / 2", "σa = Δσ/2", "Amplitude"),
        *("Spannungsamplitude", "Nennspannungsamplitude", "Spannungsausschlag", "Ausschlagspannung"),
    ],
)
def test_headings_of_amplitudes(heading):
    assert read(table(heading))[0].stress_range == 200


@pytest.mark.parametrize(
    "heading", ["Stress", "Load", "S [MPa]", "σ", "Spannung", "Stress level", "?? [MPa]", "Amplitude p-p"]
)
def test_a_bare_stress_is_asked_about(heading):
    assert 'stress="range", stress="amplitude"' in refusal(table(heading))
    assert read(table(heading), stress="range")[0].stress_range == 100
    assert read(table(heading), stress="amplitude")[0].stress_range == 200
    assert read(table(heading), stress="max", ratio=0.1)[0].stress_range == 90


@pytest.mark.parametrize(
    ("headings", "cells", "stress_range", "ratio"),
    [
        ("Smax;R", "300;0,1", 270, 0.1),
        ("Oberspannung;Spannungsverhältnis", "300;-1", 600, -1),
        ("Smax;R", "-30;10", 270, 10),
        ("stress_min;stress_max", "30;300", 270, 0.1),
        ("σo;σu", "300;30", 270, 0.1),
        ("stress_min;stress_max", "-200;0", 200, -math.inf),
        ("Δσ;R", "200;−∞", 200, -math.inf),
        ("Sa;Sm", "150;150", 300, 0),
        ("Sa;Smin", "150;-150", 300, -1),
        ("Sa", "±150", 300, None),
        ("Sa;Su", "150;600", 300, None),
        ("Smax (R = 0.1)", "300", 270, 0.1),
        ("ΔF [kN];Δσ [MPa]", "20;300", 300, None),
        ("Strain range;Stress amplitude;R [mm]", "0,5;150;5", 300, None),
        ("Δσ;σa;σmax;σmin", "270;135;300;30", 270, 0.1),
    ],
)
def test_routes_to_the_range_and_the_ratio(headings, cells, stress_range, ratio):
    (run,) = read(table(headings, row=f"{cells};2000"))
    assert (run.stress_range, run.stress_ratio) == (stress_range, ratio)


def test_maximum_and_minimum_under_one_heading():
    (run,) = read("Stress [MPa],,Cycles,Result\nmax,min,,\n300,30,96000,failed\n")
    assert (run.stress_range, run.stress_ratio) == (270, 0.1)


@pytest.mark.parametrize(
    ("headings", "cells", "hints", "words"),
    [
        ("Smax", "300", {}, "Give ratio"),
        ("Smax;Su", "700;600", {}, "Give ratio"),
        ("Smax (R=0.1)", "300", {"ratio": -1}, "it says R = 0.1"),
        ("Δσ;σa", "270;270", {}, "disagree"),
        ("Sa", "150", {"stress": "range"}, "the heading says amplitude"),
        ("Range [±MPa]", "150", {}, 'stress="amplitude"'),
        ("Load amplitude [kN];Stress range Δσhs [MPa]", "15;300", {}, "stress_column"),
        ("Δσ", "±150", {}, "written as an amplitude"),
        ("Stress [MPa];Amplitude", "150;0,5", {}, 'stress="range"'),
        ("Stress;Max;Min", "150;25;20", {}, 'stress="range"'),
        ("Smax;Smin", "-300;-30", {}, "maximum must be above"),
        ("Δσ;R", "300;1", {}, "static load"),
        ("Yield stress", "355", {}, "stress_column"),
        ("log Δσ", "2,3", {"stress_column": 1}, "logarithm"),
        ("Δσ [1000 psi]", "45", {"stress_column": 1}, "factor"),
        ("Force range", "20", {}, 'unit="kN"'),
        ("Δσ [ksi]", "45", {"unit": "MPa"}, "one unit"),
    ],
)
def test_a_doubtful_stress_is_refused(headings, cells, hints, words):
    assert words in refusal(table(headings, row=f"{cells};2000"), **hints)


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        (table("Δσ [N/mm2]"), "MPa"),
        (table("Δσ (ksi)"), "ksi"),
        (table("Δσ [daN/mm²]"), "daN/mm²"),
        (table("ΔF [kN]"), "kN"),
        (table("ΔF [N]"), "N"),
        (table() + "Note: all stresses in ksi\n", "ksi"),
        (table(row="100 ksi;2000"), "ksi"),
        ("All stresses in ksi\n" + table(), "ksi"),
        ("Rm = 80 ksi\n" + table(), "MPa"),
    ],
)
def test_the_unit_is_kept_and_never_converted(text, unit):
    results = read(text)
    assert (results.unit, results[0].stress_range) == (unit, 100)


@pytest.mark.parametrize(
    ("factor", "headings"),
    [
        (1, ["N", "Nf", "N_f [-]", "Cycles to failure", "No. of cycles", "Life", "Bruchlastspielzahl", "LW"]),
        (1e3, ["Thousands of Cycles", "kcycles", "N [10³]", "N×10⁻³", "N (x1000)", "N/1000", "N (000s)"]),
        (1e6, ["N in Mio.", "Mcycles", "N [1e6]", "Cycles×10^6", "Millions of cycles"]),
        (1, ["CyclesToFailure", "N / 1", "Schwing- spiele", "Lastspielzahl bei Versuchsende"]),
        (0.5, ["2Nf", "Reversals to failure", "Half cycles"]),
    ],
)
def test_headings_of_lives(factor, headings):
    assert {heading: read(table(cycles=heading))[0].cycles for heading in headings} == dict.fromkeys(
        headings, 2000 * factor
    )


@pytest.mark.parametrize("heading", ["Life [h]", "Life [s]", "log N", "N x 106", "Runout cycles", "N_G"])
def test_what_is_no_count_of_cycles_is_not_taken_for_one(heading):
    assert "cycles_column" in refusal(table(cycles=heading))


@pytest.mark.parametrize("unit", ["h", "s", "x100"])
def test_a_unit_under_the_life_is_never_passed_over(unit):
    assert "cycles_column" in refusal(f"Δσ;Life;Result\n;{unit};\n100;2000;failed\n")


def test_a_scale_outside_the_heading_needs_the_flag():
    for text, hints in (
        ("Lives in thousands\n" + table(), {}),
        (table(cycles="Life [h]"), {"cycles_column": 2}),
    ):
        assert "cycles_scale" in refusal(text, **hints)
        assert read(text, cycles_scale=1000, **hints)[0].cycles == 2_000_000


def test_columns_are_named_by_heading_or_number():
    text = "Éprouvette;Contrainte (MPa);Durée;Fin\nE1;100;2000;rompu\n"
    hints = {"stress": "range", "outcome": ["rompu=failure"], "outcome_column": "fin", "specimen_column": 1}
    (run,) = read(text, stress_column="contrainte", cycles_column=3, **hints)
    assert (run.specimen, run.stress_range, run.cycles, run.outcome) == ("E1", 100, 2000, "failure")
    assert '2 "Contrainte (MPa)"' in refusal(text, stress_column="tension", cycles_column=3, **hints)


def test_a_table_without_headings_reads_by_numbers():
    hints = {"stress": "range", "stress_column": 1, "cycles_column": 2, "runout_cycles": 1e7}
    assert [run.cycles for run in read("280.5,96004\n240,1028926\n", **hints)] == [96_004, 1_028_926]


@pytest.mark.parametrize("heading", ["Specimen No.", "Sample", "ID", "Probe", "Probennummer", "Prüfkörper"])
def test_a_repeated_name_is_a_retest(heading):
    results = read(f"{heading};Δσ;N\n007;170;>1e7\n007;260;412300\n")
    assert [run.specimen for run in results] == ["007", "007"]


def test_without_a_specimen_column_there_are_no_retests():
    results = read("Δσ;N\n170;>1e7\n260;412300\n")
    assert len({run.specimen for run in results}) == 2
    assert not results.named


def test_a_retest_under_total_cycles_is_refused():
    assert "earlier cycles" in refusal("ID;Δσ;Total cycles\nA;170;>1e7\nA;260;10412300\n")


@pytest.mark.parametrize(
    "text",
    [
        "Load [kN],,Stress [MPa],,N,Result\nMean,Amplitude,Mean,Amplitude,,\n0,15,0,150,96000,failed\n",
        "Δσ,Life [10³],,Result\n,Ni,Nf,\n300,40,96,failed\n",
        "Δσ,Cycles,,Result\n,Crack initiation,Failure,\n300,40000,96000,failed\n",
        "Δσ,2Nf,Nf,Result\n300,192000,96000,failed\n",
    ],
)
def test_the_right_column_of_a_group_is_taken(text):
    (run,) = read(text)
    assert (run.stress_range, run.cycles) == (300, 96_000)


def test_a_strain_over_two_columns_is_no_stress():
    assert '"Strain Amplitude"' in refusal("Strain,,N,Result\nMean,Amplitude,,\n0,0.2,96000,failed\n")


def test_a_radius_in_the_title_is_no_stress_ratio():
    assert "Give ratio" in refusal("Notch radius r = 0.5\n" + table("Smax"))
