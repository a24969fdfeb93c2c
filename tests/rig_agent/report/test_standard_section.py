from dataclasses import replace

import pytest

from fatigue_core import read_results
from fatigue_core.measures import Measure
from fatigue_core.standards.names import STANDARD_NAMES
from rig_agent.report import ReportRequest
from rig_agent.report.analysis import Analysis
from rig_agent.report.compose import in_requested_language
from rig_agent.report.document import Document
from rig_agent.report.sections import standard


@pytest.fixture(scope="module")
def analysis(awkward):
    results = read_results(awkward / "late_failure.csv")
    return Analysis.of(ReportRequest(results, replicates=0, families=["weibull"]))


def written(analysis, **asked):
    analysis = replace(analysis, request=replace(analysis.request, **asked))
    section = standard.section(analysis)
    section = replace(section, blocks=[*standard.summary_blocks(analysis), *section.blocks])
    return in_requested_language(Document("", "", [section]), analysis)


def test_there_is_no_section_without_a_standard(analysis):
    assert standard.section(analysis) is None


def test_din_is_stated_in_the_measure_of_the_report(analysis):
    text = repr(written(replace(analysis, measure=Measure("amplitude")), standard="din-50100"))
    assert "Slope k: 7.407; Long-life strength SD: 179.3 MPa amplitude" in text
    assert "A1, A2, A3, A4, A5, A6, A7, A8, A9" in text
    assert "They differ because" in text
    assert "not checked against the standard's text" in text


@pytest.mark.parametrize("name", STANDARD_NAMES)
def test_each_standard_is_written_in_german(analysis, name):
    document = written(analysis, standard=name, language="de")
    assert document.untranslated == ()
    assert document.sections[0].title.startswith("Auswertung nach")


def test_results_that_give_no_figures_do_not_stop_the_report(analysis):
    few = replace(analysis, runs=analysis.runs[:1])
    assert "There is none. The line of IIW needs 2 failures" in repr(written(few, standard="iiw"))
