"""Encodings, delimiters, numbers and the rows around a table."""

import unicodedata

import pytest

from tests.fatigue_core.files.samples import CLEAN, HEADING, RUNS, read, refusal

GERMAN = (
    "Probe;Schwingbreite [N/mm²];Lastspiele;Ergebnis\nA1;281,5;96.004;Bruch\nA2;240;1.028.926;Bruch\n"
    "A3;170;10.000.000;Durchläufer\nA3;260;412.300;Bruch\n"
)
BODY = CLEAN.removeprefix(HEADING)


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("codec", "named"),
    [
        ("utf-8", "UTF-8"),
        ("utf-8-sig", "UTF-8"),
        ("utf-16", "UTF-16"),
        ("utf-16-le", "UTF-16"),
        ("utf-16-be", "UTF-16"),
        ("cp1252", "Windows-1252"),
    ],
)
def test_encodings_and_line_ends(codec, named, end):
    results = read(GERMAN.replace("\n", end).encode(codec))
    assert results == RUNS
    assert f"({named}, semicolons, decimal commas)" in results.summary


def test_a_retest_keeps_its_name_across_encodings_and_accents():
    first = (HEADING + "Prüf,170,10000000,runout\n").encode()
    for again in ("Prüf".encode("cp1252"), unicodedata.normalize("NFD", "Prüf").encode()):
        assert [run.specimen for run in read(first + again + b",260,412300,failure\n")] == ["Prüf", "Prüf"]


LAYOUTS = {
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons with decimal points": CLEAN.replace(",", ";"),
    "spaces": CLEAN.replace(",", " "),
    "spaces after a hash": "# " + CLEAN.replace(",", " "),
    "aligned": CLEAN.replace(",", "    ").replace("stress_range", "Stress range").replace("96004", "96 004"),
    "padded": CLEAN.replace(",", " , "),
    "quoted": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()),
    "each line in one cell": "".join(f'"{line}"\n' for line in CLEAN.splitlines()),
    "markdown": "".join(
        f"| {line.replace(',', ' | ')} |\n" for line in (HEADING + "---,---,---,---\n" + BODY).splitlines()
    ),
    "titles": "Butt welds, series 4\nTested 2024-03-01,,,\nThickness,16,Width,80\n\n" + CLEAN,
    "sep line": "sep=,\n" + CLEAN,
    "units row": HEADING + "-,MPa,-,\n" + BODY,
    "symbols and units": HEADING + ",Δσ,N,\n[-],[N/mm²],[-],[-]\n" + BODY,
    "empty rows": CLEAN.replace("\n", "\n,,,\n\n"),
    "footnote": CLEAN + "\nAll tests in air.\n",
    "facts beneath": CLEAN + "\nTested by,J. Brown\nDate,12.03.2024\nSlope m,5.2\n",
    "lined up with tabs": HEADING.replace(",", "\t") + BODY.replace(",", "\t\t"),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "extra columns": "".join(
        f"{extra},{line}\n"
        for extra, line in zip(["Yield stress,Frequency"] + ["355,105"] * 4, CLEAN.splitlines(), strict=True)
    ),
    "columns reversed": "".join(",".join(line.split(",")[::-1]) + "\n" for line in CLEAN.splitlines()),
    "names kept as text": CLEAN.replace("A1", '="A1"'),
    "no last line end": CLEAN.rstrip(),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_read_as_the_clean_file(layout):
    results = read(LAYOUTS[layout])
    assert results == RUNS
    assert results.warnings == ()


@pytest.mark.parametrize(
    "cell",
    [
        *("1,200,000", "1.200.000", "1 200 000", "1\u00a0200\u00a0000", "1\u202f200\u202f000", "1'200'000"),
        *("1’200’000", "12,00,000", "1.2E+06", "1,2E+06", "1.2e6", "1,2 × 10⁶", "1.2*10^6", "1200000.0"),
        *("1,2 Mio.", "1200k", "1200000 cycles", "１２０００００"),
    ],
)
def test_ways_to_write_a_count(cell):
    assert read(f"Δσ;N;Result\n240;{cell};failed\n")[0].cycles == 1_200_000


@pytest.mark.parametrize(
    ("rows", "stresses", "lives"),
    [
        ("280;96.004\n240;128.926", [280, 240], [96_004, 128_926]),
        ("1.250;96.004\n1.100;128.926", [1250, 1100], [96_004, 128_926]),
        ("280,125;96004\n240,250;128926", [280.125, 240.25], [96_004, 128_926]),
        ("1.250;96004\n980;128926", [1250, 980], [96_004, 128_926]),
        ("280.000;960.000\n240.000;1280.000", [280, 240], [960, 1280]),
        ("0.675;96004\n0.750;128926", [0.675, 0.75], [96_004, 128_926]),
    ],
)
def test_the_rest_of_the_file_decides_the_decimal_mark(rows, stresses, lives):
    results = read(f"Δσ;N\n{rows}", runout_cycles=1e7)
    assert ([run.stress_range for run in results], [run.cycles for run in results]) == (stresses, lives)


@pytest.mark.parametrize(
    "text",
    [
        "ΔF [kN];N\n8.250;96004\n7.100;128926",
        "Δσ [psi];N\n45,000;96004\n42,500;128926",
        "Δσ;N [10^6]\n280;1.250\n240;2.125",
        "Δσ,N\n280,96.004\n240,128.926",
        "Δσ,N\n280.5,960.000\n240,128.000",
    ],
)
def test_a_number_with_two_meanings_is_asked_about(text):
    message = refusal(text, runout_cycles=1e7)
    assert "row 2" in message
    assert 'decimal="point"' in message
    assert read(text, runout_cycles=1e7, decimal="point") != read(text, runout_cycles=1e7, decimal="comma")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (HEADING + "A1,280,96,004,failure\n", ["row 2", "quotation marks"]),
        ("outcome,stress_range,cycles,note\nfailure,280,96,004\n", ["row 2", "quotation marks"]),
        (CLEAN + 'A4,280,"96004,failure\nA5,280,97000,failure\n', ["row 6", "not closed"]),
        (CLEAN + "A4,n/a,96004,failure\n", ["row 6", '"stress_range"', '"n/a"']),
        (CLEAN + "A4,,,failure\n", ["row 6", "empty"]),
        (CLEAN + "A4,200,30", ["row 6", "outcome is missing"]),
        (CLEAN + "A4,200,0,failure\n", ["row 6", "0 cycles"]),
        (CLEAN + "A4,-200,96004,failure\n", ["row 6", "above zero"]),
        (CLEAN + ",200,96004,failure\n", ["row 6", "no name"]),
        (CLEAN + "Series B\nB1,280,96004,failure\n", ["row 6", "between rows"]),
        (CLEAN + "specimen,amplitude,cycles,outcome\nB1,140,96004,failure\n", ["row 6"]),
        ("Δσ,N,result,,Δσ,N,result\n280,96004,failed,,240,128926,failed\n", ["cycles_column"]),
        ("", ["is empty"]),
        ("Dear colleague,\nsee attached.\n", ["heading row"]),
        (b"\xd0\xcf\x11\xe0rest", [".xls", "CSV"]),
        (b"%PDF-1.7", ["PDF"]),
        (bytes(range(256)), ["not a text file"]),
    ],
)
def test_a_damaged_file_is_refused_with_its_place(text, words):
    message = refusal(text)
    assert message.startswith("lab.csv")
    assert [word for word in words if word not in message] == []


def test_the_summary_is_one_line_on_how_the_file_was_read():
    assert read("Sa [ksi]\tN [10³]\n20\t96,5\n15\t>10000\n").summary == (
        "Read lab.csv (UTF-8, tabs, decimal commas): 2 runs of 2 specimens (1 failure, 1 runout); "
        'stress range = 2 × amplitude "Sa [ksi]"; cycles = 1000 × "N [10³]"; unit ksi; '
        "outcomes from marks beside the cycles, the others being failures; no specimen column, so no retests."
    )


def test_a_heading_alone_is_a_campaign_with_no_runs():
    assert read(HEADING) == []
