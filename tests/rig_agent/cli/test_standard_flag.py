import pytest

from fatigue_core import fit, read_results
from tests.rig_agent.cli.test_average import answer, output


def test_the_json_keeps_ranges_and_equals_that_of_python(awkward):
    file = awkward / "late_failure.csv"
    printed = answer("fit", file, "--model", "basquin", "--standard", "din-50100", "--measure", "amplitude")
    assert printed == fit(read_results(file), model="basquin").to_dict(
        standard="din-50100", measure="amplitude"
    )
    assert {"k", "SD", "ND", "TN", "TS"} <= printed["standard"].keys()
    assert 350 < printed["standard"]["SD"] < 370
    assert any(warning.startswith("DIN 50100: ") for warning in printed["warnings"])


@pytest.mark.parametrize(
    ("standard", "words"), [("astm-e739", "Linearity test F"), ("eurocode-3", "Detail category 90")]
)
def test_the_text_gives_the_figures_and_what_was_not_checked(examples, standard, words):
    printed = output("fit", examples / "s690ql_butt_30mm.csv", "--model", "basquin", "--standard", standard)
    text = " ".join(printed.split())
    assert words in text
    assert "Used, 30 (the line)" in text
    assert "not checked against the standard's text" in text
