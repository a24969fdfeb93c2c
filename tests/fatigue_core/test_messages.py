"""Errors and warnings name options, and each interface spells them."""

import ast
import pickle
import re
from pathlib import Path

import pytest

import fatigue_core
import planner
from fatigue_core import FitError, InputError, Notice, Run, fit
from fatigue_core.files import parse_results
from fatigue_core.flag_spelling import flag_spelling
from fatigue_core.messages import MessageTemplate, Option, json_spelling, option, use_spelling
from rig_agent.web.refusal import Refusal

MAXIMA = b"Smax,cycles,outcome\n300,1000,failure\n"


@pytest.mark.parametrize(
    ("named", "python", "flag"),
    [
        (option("ratio", 0.1), "ratio=0.1", "--ratio 0.1"),
        (option("cycles_column"), "cycles_column", "--cycles-column"),
        (option("method", "mle", "pwm"), 'method="mle" or "pwm"', "--method mle or pwm"),
        (option("fix", {"m": 3}), 'fix={"m": 3}', "--fix m=3"),
        (option("outcome", ["ran out=runout"]), 'outcome=["ran out=runout"]', '--outcome "ran out=runout"'),
        (option("allow_negative_b", True), "allow_negative_b=True", "--allow-negative-b"),
        (option("decimal", "comma", group="load"), 'decimal="comma"', "--load-decimal comma"),
        (option("use", "runouts", function="fit"), 'fit(use="runouts")', "woehler fit --use runouts"),
        (option("", function="advise"), "advise()", "`woehler next`"),
        (option("use_retests", False, group="lab"), "use_retests = false", "use_retests = false"),
    ],
)
def test_each_interface_spells_an_option_its_own_way(named, python, flag):
    with use_spelling(flag_spelling):
        assert str(InputError(named)) == Notice("any", named) == flag
    assert str(InputError(named)) == Notice("any", named) == python


def test_an_error_keeps_its_class_code_and_options_through_a_prefix_and_a_pickle():
    runs = [Run(str(cycles), 200, cycles, "failure") for cycles in (1e5, 2e5, 3e5)]
    with pytest.raises(FitError) as caught:
        fit(runs, model="basquin")
    error = pickle.loads(pickle.dumps(caught.value.within("lab.csv: ")))
    assert (type(error), error.code, error.options) == (
        FitError,
        "too_few_results",
        (Option("fix", ({"m": 3},)),),
    )
    assert str(error) == f"lab.csv: {caught.value}"
    assert error.message.text(flag_spelling).endswith("as in --fix m=3.")


def test_a_warning_keeps_its_code_and_options_through_a_pickle():
    notice = pickle.loads(
        pickle.dumps(Notice("left_out", f"Runs are left out. {option('use', 'all')} helps."))
    )
    assert (notice.code, notice.options) == ("left_out", (Option("use", ("all",)),))
    assert notice.message.without_options() == "Runs are left out."


def test_the_constructors_of_value_error_still_work():
    assert (InputError().args, InputError("a", 2).args, InputError(3).options) == ((), ("a", 2), ())


def test_the_api_names_a_field_and_its_client_spells_a_flag():
    with pytest.raises(InputError) as caught:
        parse_results(MAXIMA)
    sent = Refusal.of(caught.value).model_dump()
    assert 'Give "ratio", or name a column' in sent["detail"]
    assert (sent["code"], sent["options"]) == (
        "missing_ratio",
        [{"name": name, "values": []} for name in ("ratio", "ratio_column", "min_column")],
    )
    with use_spelling(flag_spelling):
        assert "Give --ratio, or name a column with --ratio-column" in str(
            Refusal.model_validate(sent).error()
        )


@pytest.mark.parametrize("cell", ["--ratio", "{ratio}", "\ufdd0", "\ufdd0[1]\ufdd1", "\ufdd0x\ufdd1"])
def test_a_users_text_is_no_option(cell):
    message = MessageTemplate.of(f"Specimen {cell} has none. Give {option('ratio')}.")
    assert message.options == (Option("ratio"),)
    assert message.text(json_spelling).endswith('has none. Give "ratio".')


@pytest.mark.parametrize("package", [fatigue_core, planner])
def test_no_library_message_holds_a_flag_or_a_command(package):
    found = []
    for path in Path(package.__file__).parent.rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        texts = [node.value for node in nodes if isinstance(node, ast.Constant) and node not in docstrings]
        found += [(path.name, text) for text in texts if re.search(r"--[a-z]| --$|woehler [a-z]", str(text))]
    assert found == []


def test_a_note_gives_the_command_lines_wording_once():
    error = InputError(f"The file states no stress ratio. Give {option('ratio', 0.1)}.")
    error.add_note("While reading the night's results.")
    again = pickle.loads(pickle.dumps(error.within("lab.csv: ")))
    assert str(again) == "lab.csv: The file states no stress ratio. Give ratio=0.1."
    assert again.__notes__ == ["While reading the night's results.", "On the command line: Give --ratio 0.1."]
    assert not hasattr(InputError("The file is empty."), "__notes__")
    with use_spelling(flag_spelling):
        assert not hasattr(InputError(option("ratio")), "__notes__")
