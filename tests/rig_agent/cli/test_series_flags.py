"""Choosing and splitting rows, and saved choices of columns, on the command line."""

import asyncio
import json
import shlex

import pytest
from typer.testing import CliRunner

from fatigue_core import InputError
from rig_agent.cli.main import app
from rig_agent.store import read_campaign
from tests.rig_agent.web.labs import agent_on, machine, results


def woehler(line):
    return CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)


def test_each_series_is_fitted_and_one_without_a_fit_is_reported(awkward, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.csv").write_text(
        (awkward / "series_by_number.csv").read_text() + "3,100,10000000,runout\n"
    )
    first, second, third = json.loads(woehler("fit a.csv --series curve_no --model basquin --json").stdout)[
        "series"
    ]
    alone = json.loads(woehler("fit a.csv --where curve_no=2 --model basquin --json").stdout)
    assert (first["name"], second["quantiles"]) == ("1", alone["quantiles"])
    assert first["quantiles"] != second["quantiles"]
    assert third.keys() == {"name", "error", "code"}
    with pytest.raises(InputError, match="Choose it with --where curve_no=1"):
        woehler("import a.csv a.db --series curve_no")


def test_import_takes_the_runs_at_the_given_ratio(examples, tmp_path):
    woehler(f"import '{examples}/st52_stress_ratios.csv' '{tmp_path}/a.db' --ratio 0")
    assert read_campaign(tmp_path / "a.db").plan.stress_ratio == 0


async def test_a_choice_is_saved_in_a_file_or_by_the_agent(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in "abc":
        (tmp_path / f"{name}.csv").write_text(f"ID,Niveau,Durée\n{name},100,900000\n", encoding="utf-8")
    flags = "--stress-column Niveau --cycles-column 3 --stress amplitude --runout-cycles 1e7"
    woehler(f"import a.csv a.db {flags} --save-columns lyon.json")
    async with machine() as rig, agent_on(rig, tmp_path) as agent:
        for line in ("b.csv --columns lyon.json --save-columns Lyon", "c.csv --columns Lyon --stress range"):
            await asyncio.to_thread(woehler, f"operate upload {line} --url {agent.page}")
        with pytest.raises(InputError, match='Choose one of "Lyon"'):
            await asyncio.to_thread(woehler, f"operate upload a.csv --columns Paris --url {agent.page}")
    assert results(agent) == [("b", 200, 900_000, "failure"), ("c", 100, 900_000, "failure")]
