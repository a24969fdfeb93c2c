from contextlib import closing
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fatigue_core import InputError, Run, read_results
from rig_agent.actions import ImportResults
from rig_agent.store import read_campaign
from rig_agent.store.files import open_to_write, transaction
from rig_agent.store.importing import import_into
from rig_agent.store.runs import correct_run, withdraw_run

RUNS = [Run("A", 240, 812_400, "failure", 0.1), Run("B", 180, 1e7, "runout", 0.1)]
NEW = Run("C", 200, 2e6, "failure", 0.1)


@pytest.fixture
def database(tmp_path):
    import_into(tmp_path / "lab.db", ImportResults(runs=RUNS))
    return tmp_path / "lab.db"


@settings(max_examples=12)
@given(st.lists(st.integers(1, 64), max_size=4), st.booleans())
def test_a_sheet_imported_again_and_again_as_it_grows_is_stored_once(tmp_path_factory, examples, ends, named):
    runs = read_results(examples / "s355j2n_retests.csv").runs
    database = tmp_path_factory.mktemp("growing") / "lab.db"
    for end in (*sorted(ends), 64, 64):
        import_into(database, ImportResults(runs=runs[:end], named=named))
    stored = read_campaign(database).runs
    assert [replace(run, specimen="") for run in stored] == [replace(run, specimen="") for run in runs]
    assert not named or stored == runs


@pytest.mark.parametrize(
    ("bad", "words"),
    [
        ([replace(RUNS[0], cycles=821_400)], r"'A' is stored with .*812,400.*821,400"),
        ([RUNS[0], replace(RUNS[0], stress_range=300)], "'A' has failed"),
        ([replace(NEW, stress_range=300)], "after its failure"),
        ([Run("D", 200, 1e6, "failure", -1)], "stress ratio"),
        ([Run("B", 300, 5e4, "failure", 0.1)], "List all of a specimen's runs"),
        ([Run("b", 300, 5e4, "failure", 0.1)], "For a retest write 'B'"),
    ],
)
def test_one_bad_row_imports_nothing(database, bad, words):
    with pytest.raises(InputError, match=f"{words}.*Nothing was imported"):
        import_into(database, ImportResults(runs=[NEW, *bad]))
    assert list(read_campaign(database).runs) == RUNS


def test_unnamed_rows_that_may_be_stored_already_are_refused(database):
    with pytest.raises(InputError, match="no telling"):
        import_into(database, ImportResults(runs=RUNS, named=False))


def test_the_old_sheet_undoes_no_correction(database):
    with closing(open_to_write(database)) as db, transaction(db):
        correct_run(db, 1, "broke in the grip", "invalid", None, None)
    assert "Imported 1 run" in import_into(database, ImportResults(runs=[*RUNS, NEW]))
    assert [run.outcome for run in read_campaign(database).runs] == ["invalid", "runout", "failure"]


def test_a_history_cannot_be_corrected_into_an_impossible_one(database):
    import_into(database, ImportResults(runs=[*RUNS, Run("B", 300, 5e4, "failure", 0.1)]))
    with closing(open_to_write(database)) as db, transaction(db):
        with pytest.raises(InputError, match="ran again"):
            correct_run(db, 2, "cracked", "failure", None, None)
        with pytest.raises(InputError, match="ran again"):
            withdraw_run(db, 2, "mistake")


def test_a_mistyped_campaign_is_not_made(database):
    with pytest.raises(InputError, match=r"no campaign 'lap'.*: lab"):
        import_into(database, ImportResults(campaign="lap", runs=[NEW]))
