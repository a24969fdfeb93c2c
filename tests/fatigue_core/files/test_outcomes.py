import pytest

from tests.fatigue_core.files.samples import read, refusal


def table(heading, broken, unbroken):
    return f"Δσ;N;{heading}\n300;96000;{broken}\n200;5000000;{unbroken}\n"


def outcomes(text, **hints):
    return [run.outcome for run in read(text, **hints)]


@pytest.mark.parametrize(
    "column",
    [
        ("Outcome", "FAILED", "run-out"),
        ("Result", "Fracture at weld toe", "No failure"),
        ("Comment", "Failure", "RunOut"),
        ("Censoring Indicator", "Failed", "Censored"),
        ("Ergebnis", "Bruch", "Durchläufer"),
        ("Befund", "gebrochen", "kein Bruch"),
        ("Ergebnis", "B", "DL"),
        ("Status", "F", "R"),
        ("Failed", "yes", "no"),
        ("Failure (Y/N)", "Y", "N"),
        ("failed", "T", "F"),
        ("fracture", "True", "False"),
        ("Bruch", "1", "0"),
        ("Runout?", "no", "yes"),
        ("censored", "0", "1"),
        ("Not failed", "0", "1"),
        ("Durchläufer", "", "x"),
        ("Bruch;Durchläufer", "x;", ";x"),
        ("Status (1 = runout)", "0", "1"),
        ("Censored (0 = yes)", "1", "0"),
        ("Remarks", "", "runout"),
    ],
)
def test_outcomes_as_labs_state_them(column):
    assert outcomes(table(*column)) == ["failure", "runout"]


@pytest.mark.parametrize("cell", [">5000000", "> 5e6", "≥ 5 000 000", "5000000+", "5000000 (runout)"])
def test_a_mark_beside_the_cycles_is_a_runout(cell):
    results = read(f"Δσ;N\n300;96000\n200;{cell}\n")
    assert [(run.cycles, run.outcome) for run in results] == [(96_000, "failure"), (5e6, "runout")]


def test_the_runout_count_labels_only_what_the_file_leaves_open():
    bare = "Δσ;N\n300;96000\n200;5000000\n"
    assert "runout_cycles" in refusal(bare)
    assert outcomes(bare, runout_cycles=5e6) == ["failure", "runout"]
    assert outcomes(table("Result", "failed", "failed"), runout_cycles=5e6) == ["failure", "failure"]


def test_a_word_in_place_of_the_cycles_takes_the_runout_count():
    text = "Δσ;N [1000]\n300;96\n200;Durchläufer\n"
    assert "runout_cycles" in refusal(text)
    assert [(run.cycles, run.outcome) for run in read(text, runout_cycles=5e6)][1] == (5e6, "runout")


@pytest.mark.parametrize(
    ("column", "own"),
    [
        (("Status", "1", "0"), ["1=failure"]),
        (("Result", "fail", "pass"), ["pass=runout"]),
        (("Result", "R", "S"), ["R=failure", "S=runout"]),
        (("Result", "C", "R"), ["C=failure", "R=runout"]),
        (("Result", "failure in the grip", "runout"), ["failure in the grip=failure"]),
    ],
)
def test_a_code_with_no_plain_sense_is_asked_about(column, own):
    assert "outcome=[" in refusal(table(*column))
    assert outcomes(table(*column), outcome=own) == ["failure", "runout"]


def test_zeros_and_ones_that_look_reversed_are_asked_about():
    text = "Δσ,N,censored\n200,10000000,0\n300,96000,1\n280,196000,1\n"
    assert "other way round" in refusal(text)
    assert outcomes(text, outcome=["1=failure"]) == ["runout", "failure", "failure"]


def test_suspended_and_invalid_runs():
    assert outcomes(table("Result", "ungültig", "stopped early")) == ["invalid", "suspended"]
    assert outcomes(table("Result;Valid", "failed;no", "runout;yes")) == ["invalid", "runout"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Δσ;N;Result\n200;>5000000;failed\n", "mark beside the cycles says runout"),
        (table("Result;Runout", "failed;yes", "runout;yes"), 'but "Runout" says runout'),
        ("Δσ;N\n200;>5000000\n190;5000000\n", "very cycles of a runout"),
        (table("Result", "failed", "running"), '"running=OUTCOME"'),
    ],
)
def test_contradictions_and_unknown_words_are_refused(text, words):
    assert words in refusal(text)
