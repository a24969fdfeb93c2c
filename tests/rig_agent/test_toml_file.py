from typing import Literal

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import BaseModel, Field

from fatigue_core import InputError
from rig_agent.toml_file import load_toml, parse_toml


class Rig(BaseModel, extra="forbid"):
    name: str
    frequency: float = Field(default=10, gt=0)
    kind: Literal["resonance", "servo"] = "servo"
    control: bool = False
    folder: str = ""


class Lab(BaseModel, extra="forbid"):
    database: str = "lab.db"
    rigs: list[Rig] = []


RIG = '[[rigs]]\nname = "Prüfstand"\n'


@pytest.mark.parametrize("codec", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_a_file_saved_by_notepad(tmp_path, codec, end):
    (tmp_path / "lab.toml").write_bytes(f"# 20 °C\n{RIG}frequency = 105".replace("\n", end).encode(codec))
    assert load_toml(tmp_path / "lab.toml", Lab) == Lab(rigs=[Rig(name="Prüfstand", frequency=105)])


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("frequncy = 5", "rigs[1].frequncy is not a known key. Did you mean frequency?"),
        ('database = "a.db"', "It belongs at the top of the file"),
        ('kind = "resonanz"', 'Did you mean "resonance"?'),
        ("frequency = -5", "rigs[1].frequency is -5. Give a number above 0."),
        ('frequency = "fast"', "Give a number."),
        ("frequency = 10,5", "line 3 (frequency = 10,5)"),
        ("frequency = 105 Hz", "without its unit"),
        ("control = True", "in small letters"),
        ("kind = servo", "Put text in quotation marks"),
        ("kind = “servo”", "curly"),
        ('folder = "C:\\logs"', "single quotes"),
        ('folder = "C:\\tests\\new"', "single quotes"),
        ('name = "again"', "given twice"),
        ("[[rigs]]", "rigs[2].name is missing"),
    ],
)
def test_a_mistake_is_named_with_its_cure(line, words):
    with pytest.raises(InputError, match=r"^lab\.toml") as caught:
        parse_toml(RIG + line, "lab.toml", Lab)
    assert words in str(caught.value)


def test_a_misspelt_key_is_not_also_called_missing():
    with pytest.raises(InputError) as caught:
        parse_toml('[[rigs]]\nnme = "a"', "lab.toml", Lab)
    assert str(caught.value) == "lab.toml: rigs[1].nme is not a known key. Did you mean name?"


@pytest.mark.parametrize(
    "line", ["password = hunter2", 'password = "hunter2"', "url = mqtt://me:hunter2@host"]
)
def test_a_secret_stays_out_of_the_message(line):
    with pytest.raises(InputError) as caught:
        parse_toml(line, "lab.toml", Lab)
    assert "hunter2" not in str(caught.value)


def test_a_file_over_the_limit_is_refused():
    with pytest.raises(InputError, match="larger than 1 MB"):
        parse_toml("#" * 1_000_001, "lab.toml", Lab)


@given(st.integers(0, len(RIG)), st.text("[]{}=\"'\\\n.,#1ae\0", max_size=6))
def test_a_damaged_file_gives_a_lab_or_a_message(place, insert):
    try:
        assert isinstance(parse_toml(RIG[:place] + insert + RIG[place:], "lab.toml", Lab), Lab)
    except InputError as error:
        assert str(error).startswith("lab.toml")
