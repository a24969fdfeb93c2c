import ast
import re
from pathlib import Path
from string import Formatter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fatigue_core import read_results
from fatigue_core.families import FAMILIES
from fatigue_core.measures import MEASURES, Measure
from rig_agent.languages import LANGUAGES
from rig_agent.report import ReportRequest, compose
from rig_agent.report.document import Picture
from rig_agent.report.translation import Translator, literal, read_catalogue, sentences
from rig_agent.store.records import FLAG_TEXTS
from tests.rig_agent.report.source_texts import texts_in

ROOT = Path(__file__).parents[3]
OTHERS = [language for language in LANGUAGES if language != "en"]
# The files whose texts can reach a report.
SOURCES = [
    *("rig_agent/report/sections/*.py", "rig_agent/report/customer_report/*.py"),
    *(
        f"rig_agent/report/{name}.py"
        for name in ("analysis", "compose", "document", "run_remarks", "table_cells")
    ),
    *(
        "rig_agent/store/missing_details.py",
        "fatigue_core/summary/shapes.py",
        "fatigue_core/posterior/checks.py",
    ),
    *(f"fatigue_core/figures/{name}.py" for name in ("sn", "runs", "diagnostics", "standard")),
    *(
        f"fatigue_core/standards/{name}.py"
        for name in ("astm_e739", "din_50100", "eurocode_3", "iiw", "welds")
    ),
    "fatigue_core/files/warnings/*.py",
]


def fixed_parts(sentence):
    parts = (part.strip(" ,.:;()·") for part in re.split(r"\{(?:text)?\}", sentence))
    return [part for part in parts if re.search("[A-Za-z]{3}", part)]


@pytest.mark.parametrize("language", OTHERS)
def test_no_text_in_the_source_lacks_its_translation(language):
    """Also the texts that only rare results bring out. Each must be a line, or be made of parts of lines."""
    keys = "\n".join(read_catalogue(language)).lower()
    missing = []
    for path in (path for pattern in SOURCES for path in ROOT.glob(pattern)):
        for text in texts_in(ast.parse(path.read_text(encoding="utf-8"))):
            for sentence in sentences(text.strip()):
                translate = Translator(language)
                translate(sentence.replace("{}", "7"))
                in_lines = all(part.lower() in keys for part in fixed_parts(sentence))
                # A sentence that names an option is left out of a translated report.
                if translate.missing and not in_lines and "\0" not in sentence:
                    missing.append(f"{path.name}: {sentence}")
    assert not missing, "Add to rig_agent/report/languages/:\n" + "\n".join(missing)


@pytest.mark.parametrize("language", OTHERS)
def test_the_priors_flags_and_measures_are_translated(language):
    translate = Translator(language)
    units = (("MPa", False), ("MPa", True), ("kN", False), ("N·m", False))
    for text in (
        *(text.replace("N_r", "Nᵣ") for family in FAMILIES.values() for text in family.prior_description),
        *(family.title for family in FAMILIES.values()),
        *FLAG_TEXTS.values(),
        *(Measure(name, unit, 0.1, shear).label for name in MEASURES for unit, shear in units),
    ):
        translate(text)
    assert translate.missing == []


@pytest.mark.parametrize("language", OTHERS)
def test_each_translation_uses_every_value_once(language):
    for key, translation in read_catalogue(language).items():
        holes = len(re.findall(r"\{(?:text)?\}", key))
        used = [name for _, name, _, _ in Formatter().parse(translation) if name is not None]
        assert sorted(used) in ([""] * holes, [str(number) for number in range(holes)]), key


@pytest.mark.parametrize(
    ("english", "german"),
    [
        ("1,250.5 MPa; 2,000,000 cycles", "1.250,5 MPa; 2.000.000 Schwingspiele"),
        ("2026-03-01 08:15:00", "2026-03-01 08:15:00"),
        ("runs 1, 2, 5 to 9", "Versuche 1, 2, 5 bis 9"),
        (
            "characteristic: $P$ = 2.5 %, 95 % confidence",
            "charakteristisch: $P$ = 2,5 %, Vertrauensniveau 95 %",
        ),
        (
            "Specimen No. 1.5 (1,000 cycles at 212.5) is an outlier: it failed far sooner than the others "
            "predict. It stays in the fit.",
            "Probe No. 1.5 (1.000 Schwingspiele bei 212,5) ist ein Ausreißer: Sie brach weit früher, als die "
            "übrigen erwarten lassen. Sie bleibt in der Auswertung.",
        ),
    ],
)
def test_words_and_numbers_become_german(english, german):
    assert Translator("de")(english) == german


def test_a_sentence_without_a_line_is_marked_and_keeps_its_numbers():
    translate = Translator("de")
    assert translate("It weighs 1,250 kg. Test at another level.").startswith(
        "[English: It weighs 1,250 kg.] Auf"
    )
    assert translate.missing == ["It weighs 1,250 kg."]


def test_a_list_of_hundreds_of_runs_is_translated():
    runs = ", ".join(f"run {number} ({literal('S')})" for number in range(400))
    assert Translator("de")(f"The count of cycles is uncertain: {runs}.").count("Versuch ") == 400


@given(st.text(min_size=1) | st.sampled_from(["failure", "1,250.5", "{} {0}", "A. B"]))
def test_a_user_s_text_is_never_changed(text):
    assert Translator("de")(f"Specimen {literal(text)}") == f"Probe {text}"
    assert Translator("en")(literal(text)) == text


def test_a_german_report_on_a_file_has_german_warnings_and_figures(examples):
    results = read_results(examples / "s690ql_uit_retests.csv")
    request = ReportRequest(results, cycles=1e8, replicates=0, families=["weibull"], language="de")
    document = compose(request)
    assert document.untranslated == ()
    assert "Die Festigkeit bei 100.000.000 Schwingspielen ist extrapoliert" in " ".join(document.warnings)
    figure = next(block.figure for block in document.blocks if isinstance(block, Picture))
    assert figure.axes[0].get_xlabel() == "Schwingspiele $N$"
    assert "Bruch im Hochsetzversuch" in [text.get_text() for text in figure.legends[0].get_texts()]
