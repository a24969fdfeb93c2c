"""The average over curve families and its characteristic value, as the commands show them."""

import json
import re

import pytest
from typer.testing import CliRunner

from fatigue_core import InputError, Run, read_results
from fatigue_core.files import results_csv
from rig_agent.cli.main import app
from rig_agent.report import ReportRequest, compose, render


def output(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def answer(*arguments):
    return json.loads(output(*arguments, "--json"))


def names(document):
    return [family["name"] for family in document["families"]]


def test_fit_averages_all_families_or_those_named(awkward):
    whole = answer("fit", awkward / "base.csv")
    assert names(whole) == ["weibull", "knee", "rounded-knee"]
    assert sum(family["weight"] for family in whole["families"]) == pytest.approx(1)
    assert all(row["characteristic"] == row["lower"] for row in whole["quantiles"])
    alone = answer("fit", awkward / "base.csv", "--model", "weibull", "--confidence", 0.99)
    assert names(alone) == ["weibull"]
    assert all(row["characteristic"] < row["lower"] for row in alone["quantiles"])
    assert names(answer("fit", awkward / "base.csv", "--families", "knee,weibull")) == ["weibull", "knee"]


def test_the_text_leads_with_the_characteristic_value_and_names_no_endurance_limit(awkward):
    text = " ".join(output("fit", awkward / "log_staircase.csv").split())
    bound, best = re.search(r"value.*?: (\S+) MPa.*? 95 % confidence. Best estimate: (\S+)", text).groups()
    assert float(bound) < float(best)
    assert "asymptote = " in text
    assert "endurance" not in text


@pytest.mark.parametrize("command", [["fit"], ["next", "--max-stress-range", 300], ["report", "-o", "a.pdf"]])
@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--families kne", "no curve family 'kne'"),
        ("--model weibull --families knee", "either --model or --families"),
        ("--confidence 95", "Give a fraction"),
    ],
)
def test_bad_choices_are_refused(awkward, command, flags, words):
    with pytest.raises(InputError, match=words):
        output(*command, awkward / "base.csv", *flags.split())


def test_a_campaign_brings_its_families_and_confidence(awkward, tmp_path):
    keys = 'name = "weld"\nmax_stress_range = 290\nfamilies = "knee"\nconfidence = 0.75\n'
    (tmp_path / "lab.toml").write_text(f"[[campaigns]]\n{keys}", encoding="utf-8")
    output("import", awkward / "base.csv", tmp_path / "lab.toml")
    database = tmp_path / "lab.db"
    fitted, advice = answer("fit", database), answer("next", database)
    assert names(fitted) == names(advice) == ["knee"]
    assert advice["estimate"]["lower"] < advice["characteristic"] == fitted["quantiles"][0]["characteristic"]
    assert names(answer("next", database, "--model", "weibull")) == ["weibull"]
    said = output("report", database, "-o", tmp_path / "report.html", "--bootstrap", 0)
    assert f"characteristic value Δσ = {advice['characteristic']:.1f} MPa, with 75 % confidence" in said


def test_the_report_leads_with_the_characteristic_value_and_describes_each_family(awkward):
    page = render(compose(ReportRequest(read_results(awkward / "knee.csv"), replicates=0)), "html").decode()
    bound, best = re.search(r'class="value">Δσ = (\S+) MPa.*?Best estimate: Δσ = (\S+)', page).groups()
    assert float(bound) < float(best)
    assert "design value" not in page.lower()
    for words in ("The Weibull field is", "The sharp knee joins", "The rounded knee joins", "damage rule"):
        assert words in page


def test_many_alike_retests_are_one_paragraph_that_keeps_each_level(awkward, tmp_path):
    runs = [*read_results(awkward / "base.csv"), *(Run(f"R{n}", 150, 1e7, "runout") for n in range(12))]
    (tmp_path / "many.csv").write_text(results_csv(runs, "MPa"), encoding="utf-8")
    arguments = ("next", tmp_path / "many.csv", "--max-stress-range=300", "--section-area=100", "--ratio=0.1")
    retests, text = answer(*arguments)["retests"], " ".join(output(*arguments).split())
    assert len(retests) >= 12 > 4 >= text.count("Retest ")
    for test in (test for test in retests if test["specimen"].startswith("R")):
        forces = rf"static \S+ kN, amplitude {test['force_amplitude']:.2f} kN"
        setting = rf"At {test['stress_range']:g} MPa range \({forces}\)"
        assert re.search(rf"{setting}: (\w+, )*{test['specimen']}\b", text)
