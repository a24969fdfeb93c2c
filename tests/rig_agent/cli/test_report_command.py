import html
import re
import shlex

import pytest


def test_the_command_in_the_report_repeats_its_numbers(woehler, awkward, tmp_path):
    bare = (awkward / "amplitudes.csv").read_text().replace("Stress amplitude", "Stress")
    (tmp_path / "my results.csv").write_text(bare)
    flags = ["--stress", "amplitude", "--seed", 3, "--at", "1e6", "--use", "runouts", "--bootstrap", 0]
    first = woehler("report", "my results.csv", "-o", "report.html", "--detail", "Author=A & B", *flags)
    assert first.returncode == 0, first.stderr
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<dd>A &amp; B</dd>" in page

    command = shlex.split(html.unescape(re.search("<pre>woehler (.*)</pre>", page)[1]))
    again = woehler(*command)
    assert again.stdout.splitlines()[0] == first.stdout.splitlines()[0]
    assert (tmp_path / "report.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["-o", "report.docx"], ".html or .pdf"),
        (["-o", "missing/report.pdf"], "no folder"),
        (["-o", "report.pdf", "--detail", "S355"], "Material=S355"),
        (["-o", "report.pdf", "--campaign", "welds"], "not a database"),
    ],
)
def test_a_bad_request_exits_2_and_writes_nothing(woehler, awkward, tmp_path, flags, words):
    result = woehler("report", awkward / "base.csv", *flags)
    assert result.returncode == 2
    assert words in result.stderr
    assert list(tmp_path.iterdir()) == []
