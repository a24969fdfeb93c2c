"""A pandas DataFrame is read as the same table in a file would be."""

import io
import subprocess
import sys

import pandas as pd
import pytest

from fatigue_core import InputError, Run, fit, read_frame, read_results
from planner import Plan, advise
from tests.fatigue_core.files.samples import CLEAN, RUNS, read


def clean(**changes):
    return pd.read_csv(io.StringIO(CLEAN)).assign(**changes)


@pytest.mark.parametrize(
    "change",
    [
        lambda frame: frame,
        lambda frame: frame.convert_dtypes(),
        lambda frame: frame.astype(object),
        lambda frame: frame.astype(str),
        lambda frame: frame.astype({"outcome": "category", "cycles": float, "stress_range": "float32"}),
        lambda frame: frame.set_index("specimen"),
        lambda frame: frame.set_index("specimen", drop=False),
        lambda frame: frame.set_axis([9, 7, 7, 1]),
        lambda frame: frame.reindex([0, 1, 2, 3, 4]),
        lambda frame: frame.assign(note=[None, float("nan"), pd.NA, pd.NaT]),
        lambda frame: frame.assign(runout=frame.outcome == "runout").drop(columns="outcome"),
        lambda frame: frame.set_axis(["Probe", "Schwingbreite [MPa]", "Lastwechsel", "Ergebnis"], axis=1),
        lambda frame: frame.set_axis(
            pd.MultiIndex.from_tuples(
                [("specimen", ""), ("stress", "range"), ("cycles", ""), ("outcome", "")]
            ),
            axis=1,
        ),
    ],
)
def test_any_dtype_index_and_heading_gives_the_same_runs(change):
    assert read_frame(change(clean())) == RUNS


def test_a_number_is_taken_as_it_is_but_text_can_be_ambiguous():
    frame = pd.DataFrame({"stress_range": [1.125], "cycles": [1000], "outcome": ["failure"]})
    assert read_frame(frame)[0].stress_range == 1.125
    assert (
        read_frame(frame.assign(stress_range=281.1).astype({"stress_range": "float32"}))[0].stress_range
        == 281.1
    )
    with pytest.raises(InputError, match="can mean"):
        read_frame(frame.assign(stress_range="1.125"))


@pytest.mark.parametrize(
    ("frame", "words"),
    [
        (clean(stress_range=[281.5, None, 170, 260]), 'row 3, column "stress_range": the cell is empty'),
        (clean(cycles=pd.array([96004, None, 10**7, 412300], "Int64")), 'row 3, column "cycles"'),
        (clean(cycles=[96004, float("inf"), 1e7, 412300]), 'row 3, column "cycles"'),
        (clean(stress_range=[281.5, -240, 170, 260]), "row 3"),
        (clean(specimen="A1"), "run again after its failure"),
        (clean().rename(columns={"stress_range": "stress"}), 'stress="amplitude".*read_frame'),
        (clean().drop(columns="outcome"), "runout_cycles"),
        (pd.DataFrame(), "is empty"),
    ],
)
def test_a_fit_refuses_what_the_reader_refuses(frame, words):
    with pytest.raises(InputError, match=words):
        fit(frame)


def test_hints_apply():
    frame = pd.DataFrame({"stress": [100], "cycles": [1e7]})
    assert read_frame(frame, stress="amplitude", runout_cycles=1e7) == [Run("row 2", 200, 1e7, "runout")]


def test_a_fit_of_a_frame_equals_that_of_its_file(examples):
    path = examples / "49mnvs3.csv"
    assert (
        fit(pd.read_csv(path), model="basquin").parameters
        == fit(read_results(path), model="basquin").parameters
    )


def test_fits_and_advice_pass_on_the_readers_warnings():
    frame = clean(cycles=[96.4, 329.1, 900.5, 412.3])
    (warning,) = read(frame.to_csv(index=False)).warnings
    plan = Plan(400, families=["weibull"])
    advice = advise(frame, plan)
    assert advice.next == advise(read_frame(frame), plan).next
    for answer in (advice, fit(frame, model="weibull"), fit(frame, model="basquin", fix={"m": 3})):
        assert answer.warnings.count(warning) == 1


def test_headings_alone_are_no_runs():
    assert read_frame(clean()[:0]) == []


def test_pandas_is_not_imported():
    code = "import sys, fatigue_core, planner.advisor; sys.exit('pandas' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
