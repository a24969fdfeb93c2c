import pandas as pd
import pytest

from fatigue_core import InputError
from rig_agent.report import write_report

QUICK = {"families": ["weibull"], "bootstrap": 0}


def test_one_call_reads_a_file_and_writes_its_report(awkward, tmp_path):
    file = tmp_path / "results.csv"
    file.write_text((awkward / "amplitudes.csv").read_text().replace("Stress amplitude", "Stress"))
    output = tmp_path / "report.html"
    document = write_report(str(file), str(output), stress="amplitude", details={"Steel": "S355"}, **QUICK)
    page = output.read_text(encoding="utf-8")
    assert "<dd>S355</dd>" in page
    assert "woehler report results.csv --stress=amplitude" in page

    assert "characteristic value" in document.verdict


@pytest.mark.parametrize(
    ("output", "options", "words"),
    [("report.docx", {}, ".html or .pdf"), ("report.pdf", {"campaign": "welds"}, "not a database")],
)
def test_a_bad_request_writes_nothing(awkward, tmp_path, output, options, words):
    with pytest.raises(InputError, match=words):
        write_report(awkward / "base.csv", tmp_path / output, **options)
    assert list(tmp_path.iterdir()) == []


def test_a_dataframe_is_read_with_the_hints_of_a_file(tmp_path):
    table = pd.DataFrame(
        {
            "Stress": [150, 140, 130, 120, 110, 100],
            "N": [81e3, 95e3, 17e4, 21e4, 48e4, 9e5],
            "Result": "failed",
        }
    )
    with pytest.raises(InputError, match='stress="amplitude"'):
        write_report(table, tmp_path / "report.html")
    write_report(table, tmp_path / "report.html", stress="amplitude", families=["weibull"], bootstrap=0)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert ">300<" in page
    assert "woehler report results.csv --stress=amplitude" in page
