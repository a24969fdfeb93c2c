"""Which lines of a log are rows, and when a row can be used."""

import pytest

from rig_agent.drivers.contract import LinkError
from rig_agent.drivers.logs.growing import GrowingFile
from rig_agent.drivers.logs.table import LogTable

PROFILE = """
protocol = "log"
states = [{ state = "running", value = "mode", equals = "RUN" }, { state = "stopped" }]
values = { count = { heading = "N" }, frequency = { heading = "f" }, mode = { heading = "Mode" } }
"""


def counts(samples):
    return [sample.values["count"] for sample in samples]


def test_rows_may_be_mostly_words(profile_of):
    lines = ["Version;1;2;3", "Day;Who;Mode;N;f", "Mon 1 May;Lab A;RUN;10;99,5", "Mon 1 May;Lab A;END;20;0"]
    assert counts(LogTable(profile_of(PROFILE)).feed(lines)) == [10, 20]


@pytest.mark.parametrize("note", ["oil changed", "paused;by;operator", "N;ot;ed"])
def test_a_note_among_the_rows_is_no_heading(profile_of, note):
    samples = LogTable(profile_of(PROFILE)).feed(["N;f;Mode", "1;99;RUN", note, "2;98;RUN"])
    assert [sample.values["frequency"] for sample in samples] == [99, 98]


def test_new_headings_change_the_columns(profile_of):
    lines = ["N;f;Mode", "1;99;RUN", "f;N;Mode", "98;2;RUN"]
    assert counts(LogTable(profile_of(PROFILE)).feed(lines)) == [1, 2]


def test_a_count_with_a_thousands_mark_is_refused(profile_of):
    table = LogTable(profile_of(PROFILE))
    assert table.feed(["N;f;Mode", "12,345;99;RUN"]) == []
    assert "'12,345' under 'N' is not a count" in table.trouble


@pytest.mark.parametrize(
    ("text", "read"),
    [
        ("Mode;f;N;\nRUN;99;1;\nRUN;99;25;", [1, 25]),
        ("Mode;f;N;T\nRUN;99;1;20\nRUN;99;25;2", [1, 25]),
        ("Mode;f;N\nRUN;99;1\nRUN;99;25", [1]),
        ("Mode;f;N;T\nRUN;99;1;20\nRUN;99;25", [1]),
    ],
)
def test_a_last_line_without_an_ending_is_used_if_no_value_in_it_can_grow(profile_of, tmp_path, text, read):
    path = tmp_path / "log.csv"
    path.write_text(text)
    file = GrowingFile(profile_of(PROFILE), path, backlog=10**6)
    assert counts(file.read()) == read
    path.write_text(text + "\n")
    assert 25 not in read or file.read() == []


async def test_a_state_that_no_rule_covers_costs_no_other_row_and_stays_an_error(
    profile_of, connections, tmp_path
):
    path = tmp_path / "log.csv"
    path.write_text(text := "N;f;Mode\n1;99;RUN\n")
    driver = connections.open(profile_of(PROFILE.replace(', { state = "stopped" }', "")), str(path)).driver
    await driver.read()
    path.write_text(text + "2;99;WARM\n3;99;RUN\n4;99;END\n")
    assert [reading.count for reading in await driver.read()] == [3]
    for _ in range(2):
        with pytest.raises(LinkError, match="mode = END"):
            await driver.read()


@pytest.mark.parametrize("spoilt", [["1;9ÿ9;RUN"], ["1ÿ;99;RUN"], ["1;99ÿRUN"], ["1;9ÿ;RUN", "ÿ;99;RUN"]])
def test_a_garbled_first_row_does_not_become_the_heading(profile_of, spoilt):
    table = LogTable(profile_of(PROFILE))
    assert table.feed(["N;f;Mode", *spoilt]) == []
    assert "a row cannot be read" in table.trouble
    assert counts(table.feed(["3;98;RUN", "4;98;RUN"])) == [3, 4]
    assert table.trouble is None
