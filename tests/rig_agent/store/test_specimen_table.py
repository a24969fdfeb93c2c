"""Tables of specimens, as spreadsheets and people write them."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fatigue_core.errors import InputError
from rig_agent.store.specimen_table import read_specimen_table

ROUND = {"A1": {"diameter": 8.01}, "A2": {"diameter": 7.985}}


def read(text, usual=("diameter",)):
    return {one.name: one.dimensions for one in read_specimen_table(text, usual).specimens}


@pytest.mark.parametrize(
    "text",
    [
        "A1\t8.01\nA2\t7.985",
        "A1\t8,01\t\r\n\r\nA2\t7,985\t\r\n",
        "A1;8,01\nA2;7,985",
        "A1,8.01\nA2, 7.985",
        'A1,"8,01"\nA2,"7,985"',
        "A1 8,01\nA2  7,985",
        "name diameter\nA1 8.01\nA2 7.985",
        "A1\t8.01 mm\nA2\t7.985mm",
        "\ufeffSpecimen,Diameter (mm)\nA1,8.01\nA2,7.985",
        "Nr.;Probe;Charge;Ø [mm]\n1;A1;x;8,01\n2;A2;y;7,985",
        "Durchmesser in mm\tProben-Nr.\n8,01\tA1\n7,985\tA2",
        "\td [cm]\nA1\t0,801\nA2\t0,7985",
        "sep=;\nOrder 4711\n\nname;;d\n-;;[cm]\nA1;;0,801\nA2;;0,7985",
        "name\tdiameter（mm）\nA1\t8.01\u00a0\nA2\t7.985",
        "name;d (mm)\n;mm\nA1;8,01\nA2;7,985",
        "specimen,diameter_mm\nA1,8.01\nA2,7.985",
    ],
)
def test_the_same_specimens_are_read_however_they_are_written(text):
    assert read(text) == ROUND


def test_columns_without_headings_are_those_of_the_campaigns_shape():
    assert read("T;20;16", ("diameter", "inner_diameter")) == {"T": {"diameter": 20, "inner_diameter": 16}}
    assert (
        read("F;20;3", ("width", "thickness")) == read("F;20;3", ()) == {"F": {"width": 20, "thickness": 3}}
    )
    assert read("F;50,265", ("area",)) == {"F": {"area": 50.265}}
    assert read("name;d (in)\nI;0.25\nN;") == {"I": {"diameter": 6.35}, "N": {}}


def test_a_list_of_names_is_no_table():
    assert list(read("Probe 1\nProbe 2\n")) == ["Probe 1", "Probe 2"]
    assert list(read("D\nB\n=1+1\n007")) == ["D", "B", "=1+1", "007"]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("A1,8,01", "2 columns after the names"),
        ("name,d\nA1,8,01", "Line 2 has more cells"),
        ("A1;8\nA2;eight", "Line 2: 'eight' is no diameter"),
        ("A1;8\nMean;8", "is no specimen"),
        ('"A\n1";8', "no usable name"),
        ("A1;-8", "above zero"),
        ("A1;8\n;8", "Line 2 has no usable name"),
        ("name;d;diameter\nA;8;8", "mean the same"),
        ("name;area\nA;1,250", "two ways"),
        ("name;diameter", "0 specimens"),
        (" \n;", "0 specimens"),
    ],
)
def test_what_could_give_a_wrong_section_is_refused(text, said):
    with pytest.raises(InputError, match=said):
        read(text)


@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    st.lists(st.sampled_from([*'\t;,\n\r "8.0A-\0', "name", "d", "mm", "area", "nr", "1e999"])).map("".join)
)
def test_any_text_is_read_or_refused_in_words(text):
    try:
        found = read(text)
    except InputError as error:
        assert error.code == "invalid_specimen_table"
    else:
        assert all(name and all(size > 0 for size in sizes.values()) for name, sizes in found.items())
