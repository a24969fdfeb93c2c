"""How the command line spells the options that the libraries' errors and warnings name."""

from typing import Any

from fatigue_core.messages import Option, python_spelling

# The flags that are not an option's name with dashes, and the commands that stand for functions.
_FLAGS = {
    "stress_ratio": "ratio",
    "rigs": "rig",
    "cycles": "at",
    "lives": "at",
    "filter_range": "endurance_filter",
}
_COMMANDS = {"advise": "next"}


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return ",".join(f"{name}={held}" for name, held in value.items())
    if isinstance(value, list):
        return ",".join(map(_value, value))
    text = str(value)
    return text if all(letter.isalnum() or letter in "=.-+_" for letter in text) else f'"{text}"'


def flag_spelling(named: Option) -> str:
    """As in `--ratio 0.1`, `--fix m=3` or `woehler fit --model gumbel`."""
    command = f"woehler {_COMMANDS.get(named.function, named.function)}" if named.function else ""
    if not named.name:
        return f"`{command}`"
    if named.group == "lab":  # a key of the lab file, which has no flag
        return python_spelling(named)
    name = f"{named.group}_{named.name}" if named.group else _FLAGS.get(named.name, named.name)
    values = " or ".join(_value(value) for value in named.values if value is not True)
    return " ".join(filter(None, [command, "--" + name.replace("_", "-"), values]))
