"""--related and a required strength, as the commands show them."""

from dataclasses import replace

import pytest

from fatigue_core import InputError, fit, read_results
from fatigue_core.files import results_csv
from fatigue_core.posterior.lending import shared_failures
from planner import Plan, advise
from rig_agent.actions import ImportResults
from rig_agent.cli.reading_flags import ResultsFlags
from rig_agent.cli.related_flag import load_related
from rig_agent.report import ReportRequest, compose
from rig_agent.report.document import Picture, Verbatim
from rig_agent.store.importing import import_into
from tests.rig_agent.cli.test_average import answer, output

FIELD = ("--families", "weibull")


@pytest.fixture
def welds(examples):
    return examples / "s355j2_butt_16mm.csv", examples / "s690ql_butt_30mm.csv"


def lent(texts, file=None, **flags):
    reading = ResultsFlags(**flags)
    return load_related(list(map(str, texts)), reading, file and reading.load(file))


def test_fit_gives_what_was_borrowed_and_the_fit_without_it_only_when_asked(welds):
    own, earlier = welds
    plain, borrowing = answer("fit", own, *FIELD), answer("fit", own, *FIELD, "--related", earlier)
    assert not {"related", "without_related"} & set(plain)
    assert borrowing["without_related"]["quantiles"] == plain["quantiles"] != borrowing["quantiles"]
    assert [(one["name"], one["specimens"]) for one in borrowing["related"]] == [(str(earlier), 30)]
    in_python = fit(read_results(own), families=["weibull"], related=[read_results(earlier)])
    assert in_python.to_dict() == borrowing


def test_next_and_damage_show_the_result_without_it(welds, examples):
    own, earlier = welds
    plan = ("--max-stress-range", 400, "--detail-category", 90, "--measure", "amplitude", *FIELD)
    plain, borrowing = answer("next", own, *plan), answer("next", own, *plan, "--related", earlier)
    alone = borrowing["without_related"]
    assert alone == {name: plain[name] for name in alone} and "related" not in plain
    assert (plain["required_strength"], plain["required_strength_amplitude"]) == (90, 45)
    text = " ".join(
        output("damage", own, "--blocks", examples / "loads/blocks.csv", *FIELD, "--related", earlier).split()
    )
    assert "30 specimens, weight" in text and "Without the related series: probability of failure" in text


def test_a_model_that_cannot_borrow_refuses(welds):
    with pytest.raises(InputError, match="--related does not apply to the mle method"):
        output("fit", welds[0], "--method", "mle", "--related", welds[1])


def test_reading_flags_reach_only_a_file_with_the_same_headings(tmp_path, welds):
    own, same = tmp_path / "own.csv", tmp_path / "same.csv"
    own.write_text("Stress,Life\n200,90\n180,150\n160,300\n140,700\n")
    same.write_text("Stress,Life\n100,80\n90,170\n80,330\n70,650\n")
    alike, other = lent([same, welds[1]], own, stress="amplitude", cycles_scale=1000, runout_cycles=1e7)
    assert (alike[0].stress_range, alike[0].cycles) == (200, 80_000)
    assert other == read_results(welds[1])
    with pytest.raises(InputError, match=r"same\.csv:SAVED\.json"):
        lent([same], welds[0])
    (tmp_path / "saved.json").write_text(
        '{"stress": "amplitude", "cycles_scale": 1000, "runout_cycles": 1e7}'
    )
    assert lent([f"{same}:saved.json"], welds[0]) == [alike]


def test_a_file_of_several_ratios_lends_each_but_the_one_that_is_fitted(examples):
    file = examples / "st52_stress_ratios.csv"
    assert [series[0].stress_ratio for series in lent([file], file, ratio=-1)] == [float("-inf"), -3, 0]
    assert [len(series) for series in lent([f"{file}:stress_ratio=0"])] == [9]


def test_a_campaign_is_named_after_its_database(tmp_path, welds):
    database = tmp_path / "lab.db"
    for name, file in zip(("new", "old"), welds, strict=True):
        import_into(database, ImportResults.of(name, read_results(file)), ("MPa", Plan(400)))
    assert lent([f"{database}:old"]) == lent(["old"], database, campaign="new") == [read_results(welds[1])]
    for text, cure in ((database, "lab.db:new"), (f"{database}:olde", "new, old"), ("old", "no such file")):
        with pytest.raises(InputError, match=cure):
            lent([text])


def test_the_results_own_runs_are_known_in_any_unit_and_under_any_names(welds):
    own, other = map(read_results, welds)
    in_ksi = [replace(run, specimen=f"x{run.specimen}", stress_range=run.stress_range / 6.9) for run in own]
    assert shared_failures(own, in_ksi) == shared_failures(own, [*other, *own]) == 14
    assert shared_failures(own, [*other, *own[:3]]) == 3
    assert shared_failures(own, other) == shared_failures(own, [*other, own[0]]) == 0
    warnings = fit(own, families=["weibull"], related=[in_ksi]).warnings
    assert "own_results" in [warning.code for warning in warnings]


def test_a_detail_category_is_a_range_in_mpa_whatever_the_unit(tmp_path, welds):
    in_ksi = [replace(run, stress_range=run.stress_range / 6.894757) for run in read_results(welds[0])]
    (tmp_path / "ksi.csv").write_text(results_csv(in_ksi, "ksi"))
    plan = Plan(60, goal="qualify", detail_category=90, families=["weibull"])
    document = advise(read_results(tmp_path / "ksi.csv"), plan).to_dict()
    assert document["required_strength"] == pytest.approx(13.0534, abs=1e-4)
    assert 0.5 < document["probability_met"] < 0.999


@pytest.mark.parametrize(
    "keys", [{"required_strength": 80}, {"target_cycles": 5e6}, {"goal": "median"}, {"unit": "kN"}]
)
def test_a_detail_category_is_refused_where_it_would_mean_something_else(keys):
    with pytest.raises(InputError, match="detail_category"):
        Plan(400, detail_category=90, **keys)


@pytest.mark.parametrize(
    ("category", "specimens", "word"), [(36, 14, "erfüllt"), (90, 4, "Nicht entschieden")]
)
def test_a_german_report_gives_the_verdict_and_the_borrowing_without_folders(
    welds, category, specimens, word
):
    own, earlier = map(read_results, welds)
    own = replace(own, runs=own.runs[:specimens])
    asked = {"related": [earlier, own], "detail_category": category, "families": ["weibull"], "replicates": 0}
    document = compose(ReportRequest(own, language="de", **asked))
    assert document.untranslated == ()
    assert word in document.blocks[0].value and "100" not in document.blocks[0].detail
    (figure, *_) = (block.figure for block in document.blocks if isinstance(block, Picture))
    assert any(f"gefordert: {category} MPa" in text.get_text() for text in figure.legends[0].get_texts())
    command = [block.text for block in document.blocks if isinstance(block, Verbatim)][-1]
    assert (
        f"--related s690ql_butt_30mm.csv --related s355j2_butt_16mm.csv --detail-category {category}"
        in command
    )
