import contextlib
import csv
import io
import math
import unicodedata

from hypothesis import given, settings
from hypothesis import strategies as st

from fatigue_core import InputError, Run
from fatigue_core.files import results_csv, results_xlsx
from fatigue_core.files.loads import parse_blocks, parse_history
from tests.fatigue_core.files.samples import CELLS, CLEAN, read, workbook

TRICKY = [
    "Total",
    "# 1",
    "=A1",
    '="7"',
    "'",
    "1,5",
    "a;b",
    '"',
    "-",
    "runout",
    "specimen",
    "007",
    "1e3",
    "MPa",
]
names = st.sampled_from(TRICKY) | st.text(
    st.characters(categories=["L", "N", "P", "S"]), min_size=1, max_size=8
).map(lambda text: unicodedata.normalize("NFC", text))
run_lists = st.lists(
    st.builds(
        Run,
        names,
        st.floats(1e-3, 1e9) | st.integers(1, 999_999).map(lambda value: value / 1000),
        st.integers(1, 10**12) | st.floats(0.25, 1e9),
        st.sampled_from(["failure", "runout", "suspended", "invalid"]),
        st.sampled_from([None, 0.1, -1.0, 1.125, -math.inf]),
    ),
    max_size=5,
    unique_by=lambda run: run.specimen,
)
notes = st.sampled_from(["", "1234", "runout", "Mean", 'a "b",\n1,2', "=1"])


@settings(max_examples=150)
@given(run_lists, st.sampled_from(["MPa", "ksi", "kN"]), notes)
def test_csv_reads_back_the_same(runs, unit, note):
    back = read(results_csv(runs, unit, [{"rig": "a", "note": note}] * len(runs)))
    assert back == runs
    assert back.unit == unit or not runs


@settings(max_examples=40)
@given(run_lists, notes)
def test_xlsx_reads_back_the_same(runs, note):
    assert read(results_xlsx(runs, extra=[{"note": note}] * len(runs))) == runs


@settings(max_examples=250)
@given(
    st.lists(st.tuples(st.integers(500, 19_999), st.integers(1_000, 99_999_999)), min_size=1, max_size=5),
    st.sampled_from([(".", ""), (".", ","), (".", "'"), (".", " "), (",", ""), (",", "."), (",", " ")]),
    st.integers(1, 3),
    st.sampled_from(",;\t"),
    st.permutations(range(3)),
)
def test_a_lab_s_way_of_writing_is_read_correctly_or_asked_about(levels, marks, digits, delimiter, order):
    local = str.maketrans({".": marks[0], ",": marks[1]})
    rows = [["Δσ [MPa]", "N", "Result"]] + [
        [f"{tenths / 10:,.{digits}f}".translate(local), f"{life:,}".translate(local), "failed"]
        for tenths, life in levels
    ]
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows([row[at] for at in order] for row in rows)
    try:
        results = read(text.getvalue())
    except InputError as error:
        assert "decimal=" in str(error)
        results = read(text.getvalue(), decimal="point" if marks[0] == "." else "comma")
    assert [(run.stress_range, run.cycles) for run in results] == [(a / 10, life) for a, life in levels]


CELL_TEXTS = [
    *("Δσ", "Sa", "Smax", "Smin", "Sm", "R", "N", "N [10³]", "ID", "Result", "failed", "runout", "note", "t"),
    *(
        "Stress",
        "unit",
        "ksi",
        "valid",
        "0",
        "1",
        "-1",
        "1.250",
        "1,5",
        "0.000",
        "1e308",
        "1e-320",
        ">1e7",
        "inf",
    ),
    *("", "-", "#", '"', "Total", "R = 1", "±5", "2,5 Mio", "x", "F", "\u0663", "9" * 50),
]
tables = st.builds(
    lambda rows, delimiter: "\n".join(map(delimiter.join, rows)).encode(),
    st.lists(st.lists(st.sampled_from(CELL_TEXTS), max_size=5), max_size=6),
    st.sampled_from([",", ";", "\t", " ", "  "]),
)


def damaged(data):
    places = st.tuples(st.integers(0, len(data)), st.integers(0, 6), st.binary(max_size=3))
    return places.map(lambda cut: data[: cut[0]] + cut[2] + data[cut[0] + cut[1] :])


@settings(max_examples=300)
@given(tables | damaged(CLEAN.encode()) | damaged(workbook(Data=CELLS)) | st.binary(max_size=40))
def test_any_file_gives_numbers_or_a_message(data):
    with contextlib.suppress(InputError):
        assert all(0 < run.stress_range < math.inf for run in read(data, runout_cycles=1e7))
    with contextlib.suppress(InputError):
        assert all(0 < block.stress_range < math.inf for block in parse_blocks(data, "f").blocks)
    with contextlib.suppress(InputError):
        assert all(map(math.isfinite, parse_history(data, "f").values))
