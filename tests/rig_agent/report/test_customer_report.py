import hashlib
import html
import json
import math
import re
import shutil
import sqlite3
import subprocess
from contextlib import closing
from datetime import date

import pytest
from typer.testing import CliRunner

from fatigue_core import InputError
from rig_agent.cli.main import app
from rig_agent.lab import load_lab
from rig_agent.report import (
    check_issued_report,
    issue_report,
    issued_reports,
    missing_details,
    read_issued_report,
    write_report,
)
from rig_agent.report.document import Facts, ReportTable
from rig_agent.store.events import log_event
from rig_agent.store.files import open_to_write, transaction
from rig_agent.store.lab_details import Calibration, MachineDetails
from tests.rig_agent.report.customer_job import LAB_FILE, MARKUP, store_job


@pytest.fixture(scope="module")
def database(tmp_path_factory):
    return store_job(tmp_path_factory.mktemp("job"))


@pytest.fixture(scope="module")
def draft(database):
    return write_report(database, {}, bootstrap=0)


@pytest.fixture(scope="module")
def issued(database):
    options = {"language": "de", "operator": "night shift", "allow_missing": True, "bootstrap": 0}
    return issue_report(database, database.with_name("issued.pdf"), number="R 1.5", **options)


def rows(document, title):
    section = next(section for section in document.sections if section.title == title)
    table = next(block for block in section.blocks if isinstance(block, ReportTable))
    return [
        [*(f"{one.text} {one.detail}".strip() for one in line.cells), *line.remarks] for line in table.lines
    ]


def test_a_campaign_with_a_customer_gets_a_draft_that_lists_what_is_missing(draft, database):
    facts = dict(pair for block in draft.blocks if isinstance(block, Facts) for pair in block.pairs)
    assert (draft.draft, draft.letterhead.name) == ("Draft", "Example Test Lab")
    assert (facts["Customer"], facts["Frequency"]) == (MARKUP, "50 Hz (nominal)")
    assert facts["Load type"].startswith("Rotating bending")
    assert [(one.what, one.runs) for one in missing_details(database)] == [
        ("Fracture location", (8,)),
        ("Photo", (4, 5, 6, 7, 8)),
    ]
    assert draft.missing == [str(one) for one in missing_details(database)]


def test_runs_are_in_the_campaign_s_measure_and_nominal_dimensions_say_so(draft):
    first, second, *_ = rows(draft, "Specimens and set-points")
    assert (first[2], second[2]) == ("Ø 7.52 mm measured", "Ø 7.5 mm nominal")
    assert float(second[5]) == pytest.approx(620 * math.pi * 7.5**3 / 32 / 1000, abs=0.005)
    assert rows(draft, "Results of the runs")[1][2] == "620"
    assert 400 < float(re.search(r"value σa = (\S+) MPa", draft.verdict)[1]) < 500


def test_a_lapsed_calibration_is_a_warning_and_a_correction_says_who_and_why(draft):
    assert (
        "The calibration of RB 1 was valid only until 2026-03-07: none was in force for run 8."
        in draft.warnings
    )
    ((_, change, who, why),) = rows(draft, "Deviations and corrections")
    assert "cycles from 142,000 to 142,500; stress amplitude from 580 MPa to 585 MPa" in change
    assert (who, why) == ("day shift", "Reason: Wrong weight. Noted 1.5 late")


@pytest.mark.parametrize(
    ("first", "last", "covered"),
    [(2, 10, True), (5, 15, True), (1, 3, False), (15, 21, False), (15, 25, False)],
)
def test_every_day_of_a_run_needs_a_calibration(first, last, covered):
    def day(number):
        return date(2026, 3, number)

    spans = [
        Calibration(date=day(start), valid_until=day(end)) for start, end in ((11, 20), (2, 10), (22, 30))
    ]
    assert MachineDetails(calibrations=spans).calibrated(day(first), day(last)) is covered


def test_nothing_is_invented_for_a_database_of_the_first_release(awkward, tmp_path):
    old = shutil.copyfile(awkward.parent / "format-1.db", tmp_path / "lab.db")
    document = write_report(old, {}, kind="test", language="de", families=["weibull"], bootstrap=0)
    assert document.untranslated == ()
    assert dict(document.front[0].pairs)["Auftraggeber"] == "nicht angegeben"
    assert {"Laboratory", "Customer", "Photo", "Outcome"} <= {one.what for one in missing_details(old)}


def test_changed_test_conditions_are_listed_and_prices_are_not(tmp_path):
    database = store_job(tmp_path, runs=3)
    changes = [
        ("runout_cycles", None, 5e6),
        ("hour_price", 70, 75),
        ("criteria.frequency_drop", 0.05, 0.02),
        ("stress_ratio", None, -1),
        ("standard", None, "ISO 1143"),
    ]
    listed = json.dumps([dict(zip(("key", "old", "new"), change, strict=True)) for change in changes])
    with closing(open_to_write(database)) as db, transaction(db):
        log_event(db, "plan_changed", "", campaign="shafts", details={"changes": listed, "reason": "Asked"})
    document = write_report(database, {}, language="de", bootstrap=0)
    assert rows(document, "Abweichungen und Korrekturen")[-1][1:] == [
        "Grenzschwingspielzahl von Vorgabe auf 5.000.000; Grenzwert des Frequenzabfalls von 0,05 auf 0,02; "
        "Spannungsverhältnis von Vorgabe auf -1",
        "nicht angegeben",
        "Grund: Asked",
    ]


def test_a_logo_that_cannot_be_read_and_a_calibration_are_missing_details(database):
    file = database.with_name("other.toml")
    uncalibrated = LAB_FILE.partition("calibrations =")[0]
    file.write_text(uncalibrated.replace("logo.png", "lab.toml"), encoding="utf-8")
    logo, calibration, *_ = missing_details(database, lab=load_lab(file).details)
    assert "no PNG or JPEG" in str(logo)
    assert (calibration.what, calibration.rig) == ("Calibration", "RB 1")


def test_missing_details_stop_the_issue_unless_they_are_allowed(tmp_path):
    database = store_job(tmp_path)
    with pytest.raises(InputError, match=r"(?s)allow_missing=True.*Fracture location: run 8"):
        issue_report(database, tmp_path / "report.pdf")
    assert issued_reports(database) == []
    assert not (tmp_path / "report.pdf").exists()


def test_an_issued_report_is_german_throughout_and_keeps_text_as_text(issued, database, program):
    page = read_issued_report(database, "R 1.5", file_format="html")[1].decode()
    assert (page.count("data:image/jpeg"), page.count("data:image/png"), page.count("<b>&")) == (3, 1, 0)
    command = [program("pdftotext"), "-raw", database.with_name("issued.pdf"), "-"]
    printed = subprocess.run(command, capture_output=True, check=True).stdout.decode()
    for text in (html.unescape(re.sub(r"<[^>]*>", " ", page)), printed):
        words = " ".join(text.split())
        for expected in (
            MARKUP,
            "Prüfbericht R 1.5 · Revision 1",
            "Ø 7,52 mm",
            "1.250.300",
            "Freigegeben von",
        ):
            assert expected in words
        assert not re.search(r"\[English|Entwurf|ENTWURF|\bthe\b", words)


def test_it_is_fetched_byte_for_byte_checked_and_followed_by_the_next_revision(issued, database, tmp_path):
    handed_over = database.with_name("issued.pdf").read_bytes()
    assert issued.checksums["pdf"] == hashlib.sha256(handed_over).hexdigest()
    copy = shutil.copyfile(database, tmp_path / "copy.db")
    flags = ["--issue", "--allow-missing", "--bootstrap", "0", "--reason", "Order corrected"]
    result = CliRunner().invoke(app, ["report", str(copy), "-o", str(tmp_path / "second.pdf"), *flags])
    assert "Issued report R 1.5, revision 2." in result.output
    second = issued_reports(copy)[-1]
    assert (second.number, second.revision) == ("R 1.5", 2)
    assert issued_reports(copy) == [issued, second]
    assert read_issued_report(copy, "R 1.5", 1) == (issued, handed_over)
    assert b"Order corrected" in read_issued_report(copy, "R 1.5", file_format="html")[1]
    assert "Revision 2 has replaced it" in check_issued_report(copy, handed_over)
    with pytest.raises(InputError, match="No issued report"):
        check_issued_report(copy, handed_over + b" ")


def test_a_stored_report_cannot_be_changed_and_damage_is_noticed(issued, database, tmp_path):
    copy = shutil.copyfile(database, tmp_path / "copy.db")
    with closing(sqlite3.connect(copy)) as db, db:
        with pytest.raises(sqlite3.IntegrityError):
            db.execute("DELETE FROM reports")
        db.executescript("DROP TRIGGER reports_are_never_changed; UPDATE reports SET content = x'00'")
    with pytest.raises(InputError, match="does not match its checksum"):
        read_issued_report(copy, issued.number)


def test_the_commands_list_fetch_and_check_it(issued, database, tmp_path):
    def reports(*words):
        result = CliRunner().invoke(app, ["reports", *map(str, words)], catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result.output

    lab_file, again = database.with_name("lab.toml"), tmp_path / "again.pdf"
    assert issued.checksums["pdf"] in reports("list", lab_file)
    assert reports("missing", lab_file).startswith("Fracture location: run 8.")
    reports("fetch", lab_file, "R 1.5", "-o", again)
    assert again.read_bytes() == database.with_name("issued.pdf").read_bytes()
    assert "revision 1, on campaign shafts, unchanged" in reports("check", database, again)
