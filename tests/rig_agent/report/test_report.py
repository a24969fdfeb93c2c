import html
import re
import shutil
import subprocess
from importlib.metadata import version

import pytest

from fatigue_core import InputError, Run, read_results
from fatigue_core.files import Results
from rig_agent.report import ReportRequest, campaign_report, compose, render
from rig_agent.report.document import Facts, Headline, Picture, ReportTable

MARKUP = '<script>&"$x$'


def blocks(document, title, kind):
    section = next(section for section in document.sections if section.title.startswith(title))
    return [block for block in section.blocks if isinstance(block, kind)]


def rows(table):
    return {line.cells[0].text: line.cells[1:] for line in table.lines}


def words(page):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page.decode())).split())


@pytest.fixture(scope="module")
def published(examples):
    results = read_results(examples / "s355j2n_retests.csv")
    details = (("Material", MARKUP),)
    return compose(ReportRequest(results, cycles=5e6, replicates=0, title=MARKUP, details=details))


def test_the_design_value_and_its_interval_come_first(published):
    headline = published.blocks[0]
    assert isinstance(headline, Headline)
    assert headline.label == "The 5 % strength at 5 million cycles"
    value = float(re.fullmatch(r"Δσ = (\S+) MPa", headline.value)[1])
    lower, upper = map(float, re.match(r"90 % interval: (\S+) to (\S+) MPa", headline.detail).groups())
    assert lower < value < upper
    assert value == pytest.approx(239, rel=0.02)


def test_quantiles_run_from_2_5_to_97_5_per_cent(published):
    strengths, lives = blocks(published, "Quantiles", ReportTable)
    assert strengths.headings[1:] == lives.headings[1:]
    assert strengths.headings[1:] == ["2.5 %", "5 %", "10 %", "50 %", "90 %", "95 %", "97.5 %"]
    at_design = rows(strengths)["5,000,000"]
    values = [float(cell.text) for cell in at_design]
    assert values == sorted(values)
    assert values[3] == pytest.approx(247, rel=0.02)
    assert [cell.text for cell in at_design if cell.marked] == [published.blocks[0].value.split()[2]]


def test_three_choices_of_runs_stand_side_by_side(published):
    (table,) = blocks(published, "Failures only", ReportTable)
    assert table.headings[1:] == ["Failures only", "With runouts", "With retests"]
    assert [cell.text for cell in rows(table)["Runs in the fit"]] == ["38", "51", "64"]
    failures, runouts, retests = (float(cell.text) for cell in rows(table)["5 %"])
    # Survivals raise the strength; these retests broke sooner than the first runs predict.
    assert failures < runouts > retests


def test_basquin_s_published_bounds_are_compared(published):
    by_share = rows(blocks(published, "Comparison", ReportTable)[0])
    assert [by_share[share][1].text for share in ("5 %", "50 %", "95 %")] == ["207.8", "232.0", "259.0"]
    field, line, absolute, percent = (float(cell.text.rstrip(" %")) for cell in by_share["5 %"])
    assert absolute == pytest.approx(field - line, abs=0.11)
    assert percent == pytest.approx(100 * (field / line - 1), abs=0.11)


def test_warnings_are_in_plain_words_and_outliers_are_marked(published):
    said = " ".join(published.warnings)
    assert "retests contradict the damage rule" in said
    assert "--" not in said
    (table,) = blocks(published, "Runs", ReportTable)
    assert len(table.lines) == 64
    marked = [line.cells[1].text for line in table.lines if line.cells[5].marked]
    assert marked == re.findall(r"Specimen (\S+) \(.*?\) is an outlier", said)


def test_the_html_file_stands_alone_and_keeps_text_as_text(published):
    page = render(published, "html")
    assert re.findall(rb'(?:src|href)="(.{5})', page) == [b"data:"] * 3
    assert b"<script" not in page
    text = words(page)
    for expected in (MARKUP, "log-normal", "Seed 0", f"woehler {version('woehler')}", "S51"):
        assert expected in text


def test_the_pdf_holds_every_figure_of_every_table(published, program):
    pdf = render(published, "pdf")
    text = subprocess.run([program("pdftotext"), "-", "-"], input=pdf, capture_output=True, check=True).stdout
    printed = set(text.decode().split())
    tables = [block for block in published.blocks if isinstance(block, ReportTable)]
    wanted = {
        word for table in tables for line in table.lines for cell in line.cells for word in cell.text.split()
    }
    assert wanted | {MARKUP, "Δσ"} <= printed
    assert pdf.count(b"/Subtype /Image") >= sum(isinstance(block, Picture) for block in published.blocks)


def test_a_campaign_lists_rigs_times_corrections_and_unfinished_runs(awkward, tmp_path):
    database = shutil.copyfile(awkward.parent / "format-1.db", tmp_path / "lab.db")
    text = words(campaign_report(database, None, kind="html"))
    assert "(provisional: not for design)" in text
    assert re.search(r"UTC: Corrected run 1 .* digits swapped", text)
    assert re.search(r"C 250 207,476 doubtful not in the fit – b 105 Hz \d{4}-\d\d-\d\d \d\d:\d\d:\d\d", text)
    assert "Under way, and so not in the fit: run 6 (D)" in text
    assert "R = 0.1" in text


def test_without_a_failure_there_is_no_design_value(awkward):
    document = compose(ReportRequest(read_results(awkward / "only_runouts.csv")))
    assert document.blocks[0].value == "No design value"
    assert [block.headings[0] for block in document.blocks if isinstance(block, ReportTable)] == ["Run"]
    assert render(document, "pdf").startswith(b"%PDF")


def test_one_ratio_of_several_is_reported_and_the_other_runs_are_listed():
    runs = (
        Run("A", 200, 1e5, "failure", 0.1),
        Run("B", 300, 2e5, "failure", -1),
        Run("C", 9, 5, "invalid", -1),
    )
    with pytest.raises(InputError, match="Choose one with ratio"):
        compose(ReportRequest(Results(runs)))
    document = compose(ReportRequest(Results(runs, "ksi"), ratio=-1))
    assert dict(blocks(document, "Design", Facts)[0].pairs)["Stress ranges"] == "300 ksi"
    (table,) = blocks(document, "Runs", ReportTable)
    assert [line.cells[4].detail for line in table.lines] == ["not in the fit", "", "not in the fit"]


def test_the_tests_of_fit_are_given_with_their_verdict(awkward):
    document = compose(ReportRequest(Results(read_results(awkward / "base.csv").runs[:7]), replicates=19))
    (table,) = blocks(document, "Diagnostics", ReportTable)
    assert {name: cells[-1].text for name, cells in rows(table).items()} == {
        "Kolmogorov-Smirnov": "not rejected",
        "Chi-square": "not rejected",
    }


def test_no_results_are_refused():
    with pytest.raises(InputError, match="no valid finished run"):
        compose(ReportRequest(Results(())))
