"""The manual's commands and programs run, its links lead somewhere, and it names every command."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import typer

from rig_agent.cli.main import app
from rig_agent.lab.tables import CampaignTable

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md")), ROOT / "examples" / "README.md"]
BLOCK = re.compile(r"^( *)```(\w*)\n(.*?)^\1```", re.MULTILINE | re.DOTALL)
SAVED_FILE = re.compile(r"Save this as `([\w.]+)`:\n\n```\w*\n(.*?)^```", re.MULTILINE | re.DOTALL)


def read(page):
    return page.read_text(encoding="utf-8")


def blocks(page):
    for indent, language, text in BLOCK.findall(read(page)):
        yield language, re.sub(f"^{indent}", "", text, flags=re.MULTILINE)


def commands(text):
    lines = text.replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("woehler ")]


def steps(page):
    """Commands in `sh` blocks are run; those in `text` blocks never end, or need a machine."""
    for language, text in blocks(page):
        if language == "python":
            yield ["-c", text]
        elif language == "sh":
            yield from (["-m", "rig_agent", *words] for words in commands(text))


def command_tree(command, path=()):
    yield path, command
    for name, child in getattr(command, "commands", {}).items():
        yield from command_tree(child, (*path, name))


COMMANDS = dict(command_tree(typer.main.get_command(app)))


@pytest.mark.timeout(300)
@pytest.mark.parametrize("page", [page for page in PAGES if any(steps(page))], ids=lambda page: page.name)
def test_the_commands_and_programs_of_a_page_run(page, tmp_path):
    for folder in ("examples", "config"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    for name, text in SAVED_FILE.findall(read(page)):
        (tmp_path / name).write_text(text, encoding="utf-8")
    for arguments in steps(page):
        arguments, target = (arguments[:-2], arguments[-1]) if arguments[-2] == ">" else (arguments, None)
        done = subprocess.run(
            [sys.executable, *arguments], cwd=tmp_path, stdin=subprocess.DEVNULL, capture_output=True
        )
        assert done.returncode == 0, (arguments, done.stderr.decode())
        if target:
            (tmp_path / target).write_bytes(done.stdout)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_commands_that_are_only_shown_have_real_names_and_flags(page):
    for words in (words for _, text in blocks(page) for words in commands(text)):
        path = max((path for path in COMMANDS if tuple(words[: len(path)]) == path), key=len)
        assert path or words[0].startswith("-"), words
        known = {name for each in COMMANDS[path].params for name in (*each.opts, *each.secondary_opts)}
        if path == ("service",):  # it takes the flags of what it starts
            started = COMMANDS.get(("relay",) if "relay" in words else ("run",))
            known |= {name for each in started.params for name in each.opts}
        elif COMMANDS[path].context_settings.get("ignore_unknown_options"):  # it takes a campaign's keys
            known |= {"--" + key.replace("_", "-") for key in CampaignTable.model_fields}
        assert {word.split("=")[0] for word in words if word.startswith("--")} <= known | {"--help"}, words


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for target, anchor in re.findall(r"\]\((?!\w+://)([^)#]*)#?([^)]*)\)", BLOCK.sub("", read(page))):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", read(linked), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", each).lower().replace(" ", "-") for each in headings]


def test_the_readme_lists_every_page():
    links = [f"({page.relative_to(ROOT).as_posix()})" for page in PAGES[1:]]
    assert [link for link in links if link not in read(PAGES[0])] == []


def test_every_command_is_documented_and_its_help_shows_an_example():
    manual = "".join(map(read, PAGES))
    for path, command in COMMANDS.items():
        assert " ".join(("woehler", *path)) in manual
        assert "woehler" in (command.epilog or ""), path


def test_every_error_code_is_documented():
    sources = [
        path for name in ("fatigue_core", "planner", "rig_agent") for path in (ROOT / name).rglob("*.py")
    ]
    codes = {code for path in sources for code in re.findall(r'\bcode="(\w+)"', read(path))}
    assert "several_ratios" in codes
    assert codes <= set(re.findall(r"`(\w+)`", read(ROOT / "docs" / "errors.md")))


def test_help_loads_no_heavy_library():
    program = "import sys, rig_agent.cli.main; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    heavy = {"numpy", "scipy", "matplotlib", "fastapi", "pymodbus", "openpyxl"}
    assert not heavy & set(loaded.stdout.split())
