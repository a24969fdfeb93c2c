import pytest

from fatigue_core import InputError
from fatigue_core.damage import to_load
from fatigue_core.files.loads import LoadBlock, parse_blocks, parse_history, read_blocks, read_history
from tests.fatigue_core.files.samples import workbook

HISTORIES = {
    "bare": "1.5\n-2\n30\n",
    "headed, with empty lines": "stress\n\n1.5\n-2\n\n30\n",
    "decimal commas": "Spannung [MPa]\n1,5\n-2\n30,0\n",
    "with a clock": "0,1.5\n0.1,-2\n0.2,30\n",
    "German, with a preamble": "Rate;100\nKanäle;1\nZeit;Spannung\ns;MPa\n0;1,5\n0,1;-2\n0,2;30\n",
    "time stamps": "time,stress\n2024-01-01 00:00:00,1.5\n2024-01-01 00:00:01,-2\n2024-01-01 00:00:02,30\n",
    "from numpy": "# time stress\n0.0e0 1.5e0\n1.0e0 -2.0e0\n2.0e0 3.0e1\n",
    "with a damaged clock": "time,stress\n#DIV/0!,1.5\n1,-2\n2,30\n",
    "in a code fence": "```\nt,S\n0,1.5\n1,-2\n2,30\n```\n",
    "quoted": '"t","S"\n"0","1.5"\n"1","-2"\n"2","30"\n',
    "with units alone": "s,MPa\n0,1.5\n1,-2\n2,30\n",
    "with a label for the time": "t,S\n0,1.5\n1,-2\n2,30\nRMS,17.4\n",
    "with closing rows": "t,S\n0,1.5\n1,-2\n2,30\nMean,9.8\nEnd of data\n",
}


@pytest.mark.parametrize("form", HISTORIES)
@pytest.mark.parametrize("codec", ["utf-8", "utf-16"])
def test_histories_as_loggers_write_them(form, codec):
    data = HISTORIES[form].replace("\n", "\r\n").encode(codec)
    assert parse_history(data, "load.csv").values.tolist() == [1.5, -2, 30]


def test_a_history_in_a_workbook():
    history = parse_history(workbook(Log=[["t", "Stress [ksi]"], [0, 1.125], [1, -2]]), "load.xlsx")
    assert (history.values.tolist(), history.unit) == ([1.125, -2], "ksi")


def test_three_decimals_are_not_taken_for_thousands():
    assert parse_history(b"213.573\n180.250\n", "load.csv").values.tolist() == [213.573, 180.25]


def test_a_long_history_keeps_every_point_and_names_a_late_gap():
    values = [(index * 37 % 1001) / 8 for index in range(120_000)]
    text = "time,stress\n" + "".join(f"{index},{value}\n" for index, value in enumerate(values))
    assert parse_history(text.encode(), "load.csv").values.tolist() == values
    with pytest.raises(InputError, match="row 120002"):
        parse_history(f"{text}120000,\n120001,5\n".encode(), "load.csv")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("stress\n1\nnan\n3\n", "row 3"),
        ("t,S\n0,1\nlogger was restarted\n2,3\n", "row 3"),
        ("t,S\n0,1.5\n1,2,5\n2,3.5\n", "row 3"),
        ("t,a,b\n0,1,2\n1,-1,5\n2,4,1\n", "with column"),
        ("t,Strain [µm/m]\n0,1.5\n1,-2\n2,3\n", "not stresses"),
        ("Time,Gauge 1\ns,µε\n0,1.5\n1,-2\n2,3\n", "not stresses"),
        ("t,Moment [kNm]\n0,1.5\n1,-2\n2,3\n", "not stresses"),
        ("t,Load,Gauge 1 [MPa]\n0,1,10\n1,-2,-20\n2,3,30\n", "with column"),
        ("Stress range\n100\n110\n90\n", "not stresses"),
        ("Stress range,cycles\n100,5\n110,7\n", "block programme"),
        ("0,15\n1,20\n2,3\n", "Give decimal="),
        ("S\n1.250\n-2.500\n", "Give decimal="),
        ("stress\n", "no numbers"),
    ],
)
def test_a_doubtful_history_is_refused(text, words):
    with pytest.raises(InputError, match=words):
        parse_history(text.encode(), "load.csv")


@pytest.mark.parametrize(
    ("text", "block"),
    [
        ("stress_range,cycles\n1,1000\n", LoadBlock(1, 1000)),
        ("Amplitude;Mittelspannung;Lastspiele\n50,0;50;1.000\n", LoadBlock(100, 1000, 0)),
        ("range,mean,count\n100,0,0.5\n", LoadBlock(100, 0.5, -1)),
        ("range,n,N\n100,1000,1e6\n", LoadBlock(100, 1000)),
        ("range,n_i,N\n100,1000,1e6\n", LoadBlock(100, 1000)),
        ("range,ni,Ni\n100,1000,1e6\n", LoadBlock(100, 1000)),
        ("range,n,Cycles to failure\n100,1000,1e6\n", LoadBlock(100, 1000)),
    ],
)
def test_block_programmes(text, block):
    assert parse_blocks(text.encode(), "blocks.csv").blocks == (block,)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("stress,cycles\n100,1000\n", "Give stress="),
        ("range,cumulative cycles\n100,1000\n50,3000\n", "cycles of each block"),
        ("range,count,N\n100,1000,1e6\n", "cycles of each block"),
        ("range,cycles,repeats\n100,1000,5\n", "repeats are not read"),
        ("range,cycles\n", "no blocks"),
    ],
)
def test_a_doubtful_programme_is_refused(text, words):
    with pytest.raises(InputError, match=words):
        parse_blocks(text.encode(), "blocks.csv")


def test_a_load_file_in_another_unit_is_refused_unless_it_is_scaled(tmp_path):
    (tmp_path / "gauge.csv").write_text("stress (ksi)\n0\n10\n0\n", encoding="utf-8")
    (tmp_path / "blocks.csv").write_text("stress range (ksi),cycles\n10,500\n", encoding="utf-8")
    history, programme = read_history(tmp_path / "gauge.csv"), read_blocks(tmp_path / "blocks.csv")
    for file in (history, programme):
        with pytest.raises(InputError, match=r"\.csv is in ksi, but the S-N curve is in MPa"):
            to_load(file, "MPa")
    assert to_load(history, "MPa", scale=6.895).once.ranges.max() == pytest.approx(68.95)
    assert to_load(programme, "MPa", scale=6.895).ranges.tolist() == pytest.approx([68.95])
