"""The commands of `woehler operate` for specimens, and for what is found on a run."""

import json
import sys
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated

import typer

from fatigue_core.files.limits import RESULTS
from fatigue_core.files.text import as_text
from rig_agent.cli.operate_flags import (
    DEFAULT_URL,
    Campaign,
    Ended,
    FractureLocation,
    FractureOrigin,
    ReasonFlag,
    RequestKey,
    RunNumber,
    Url,
    act,
    agent_at,
    print_receipt,
    with_zone,
)
from rig_agent.cli.reading_flags import shared_flags

commands = typer.Typer()

JsonFlag = Annotated[bool, typer.Option("--json", help="Print it as JSON.")]


@dataclass(frozen=True)
class SectionFlags:
    diameter: Annotated[float | None, typer.Option(help="In mm; of a tube, the outer one.")] = None
    inner_diameter: Annotated[float | None, typer.Option(help="A tube's bore, in mm.")] = None
    width: Annotated[float | None, typer.Option(help="Of a rectangle, in mm.")] = None
    thickness: Annotated[float | None, typer.Option(help="Of a rectangle, in mm.")] = None
    area: Annotated[float | None, typer.Option(help="Of any other shape, in mm².")] = None


def _table_text(file: Path) -> str:
    content = sys.stdin.buffer.read(2**20) if str(file) == "-" else RESULTS.read_file(file)
    text = as_text(content, str(file))
    if not text.codec.startswith("utf") or "mixed" in text.encoding:
        print(
            f"{file} was read as {text.encoding}. If names come out wrong, save it as UTF-8.", file=sys.stderr
        )
    with text.open() as stream:
        return stream.read()


@commands.command("add-specimens", epilog="Example: woehler operate add-specimens B1 B2 B3 --diameter 8")
@shared_flags
def add_specimens(
    section: SectionFlags,
    names: Annotated[
        list[str] | None, typer.Argument(help="Their names; or give --count or --table.")
    ] = None,
    count: Annotated[int | None, typer.Option(help="How many, named in sequence.")] = None,
    table: Annotated[
        Path | None, typer.Option(help="A text file of names and dimensions, or - for standard input.")
    ] = None,
    measured: Annotated[
        bool | None,
        typer.Option("--measured/--nominal", help="Default: measured in a table, otherwise nominal."),
    ] = None,
    campaign: Campaign = None,
    url: Url = DEFAULT_URL,
    key: RequestKey = None,
) -> None:
    """Add specimens to a campaign. Without dimensions they have the campaign's."""
    which = {"names": names, "count": count, "table": table and _table_text(table)}
    act(url, "add-specimens", key, campaign=campaign, **which, **asdict(section), measured=measured)


@commands.command(epilog="Example: woehler operate specimens")
def specimens(campaign: Campaign = None, as_json: JsonFlag = False, url: Url = DEFAULT_URL) -> None:
    """List a campaign's specimens with their dimensions."""
    from rig_agent.web.record_text import specimens_text

    found = agent_at(url).get("specimens", campaign=campaign).json()
    print(json.dumps(found, indent=2) if as_json else specimens_text(found))


@commands.command(
    "correct-specimen", epilog="Example: woehler operate correct-specimen B2 --diameter 7.94 --correct-stress"
)
@shared_flags
def correct_specimen(
    section: SectionFlags,
    specimen: Annotated[str, typer.Argument(help="Its present name.")],
    measured: Annotated[
        bool | None, typer.Option("--measured/--nominal", help="Default: a new dimension is measured.")
    ] = None,
    new_name: Annotated[str | None, typer.Option(help="Its true name.")] = None,
    correct_stress: Annotated[
        bool, typer.Option("--correct-stress", help="Give its finished runs the stress on the new section.")
    ] = False,
    reason: ReasonFlag = "",
    campaign: Campaign = None,
    url: Url = DEFAULT_URL,
    key: RequestKey = None,
) -> None:
    """Change a specimen's dimensions or name, and show what that means for its stresses."""
    fields = {"campaign": campaign, "specimen": specimen, "new_name": new_name, **asdict(section)}
    fields |= {"reason": reason, "measured": measured, "correct_stress": correct_stress}
    receipt = agent_at(url).act("correct-specimen", key, fields)
    print_receipt(receipt | {"text": receipt["text"].replace("(correct_stress)", "with --correct-stress")})


@commands.command("show-run", epilog="Example: woehler operate show-run 7")
def show_run(run: RunNumber, as_json: JsonFlag = False, url: Url = DEFAULT_URL) -> None:
    """Show a run with its section, set-points, fracture, notes and photos."""
    from rig_agent.web.record_text import run_text

    found = agent_at(url).get("run", run_id=run).json()
    print(json.dumps(found, indent=2) if as_json else run_text(found))


@commands.command(epilog='Example: woehler operate annotate 7 --fracture-location "weld toe"')
def annotate(
    run: RunNumber,
    note: Annotated[str | None, typer.Option(help="Added to the run's notes.")] = None,
    replace_note: Annotated[
        bool, typer.Option("--replace-note", help="The note takes the place of the earlier ones.")
    ] = False,
    fracture_location: FractureLocation = None,
    fracture_origin: FractureOrigin = None,
    ended: Ended = None,
    rig: Annotated[str | None, typer.Option(help="Where a result that was entered or imported ran.")] = None,
    url: Url = DEFAULT_URL,
    key: RequestKey = None,
) -> None:
    """Record what was found on a run, at any time."""
    found = {
        "fracture_location": fracture_location,
        "fracture_origin": fracture_origin,
        "ended": with_zone(ended),
    }
    act(url, "annotate", key, run_id=run, note=note, replace_note=replace_note, rig=rig, **found)


@commands.command("add-photo", epilog='Example: woehler operate add-photo 7 crack.jpg --caption "from above"')
def add_photo(
    run: RunNumber,
    file: Annotated[Path, typer.Argument(help="A PNG, JPEG or WebP image of up to 10 MB.")],
    caption: Annotated[str, typer.Option(help="What it shows.")] = "",
    url: Url = DEFAULT_URL,
    key: RequestKey = None,
) -> None:
    """Keep a photo with a run."""
    from rig_agent.store.images import read_photo_file

    fields = {"run_id": run, "filename": file.name, "caption": caption}
    print_receipt(agent_at(url).act("add-photo", key, fields, read_photo_file(file)))


@commands.command("save-photo", epilog="Example: woehler operate save-photo 3 crack.jpg")
def save_photo(
    photo: Annotated[int, typer.Argument(help="The photo's number, as show-run gives it.")],
    file: Annotated[Path, typer.Argument(help="Where to save it.")],
    url: Url = DEFAULT_URL,
) -> None:
    """Save a photo as it was uploaded."""
    from fatigue_core.files.saving import save

    save(file, agent_at(url).get("photo", photo_id=photo).content)
    print(f"Saved photo {photo} as {file}.")


@commands.command(
    "remove-photo", epilog='Example: woehler operate remove-photo 3 --reason "another specimen"'
)
def remove_photo(
    photo: Annotated[int, typer.Argument(help="The photo's number, as show-run gives it.")],
    reason: ReasonFlag,
    url: Url = DEFAULT_URL,
    key: RequestKey = None,
) -> None:
    """Delete a photo."""
    act(url, "remove-photo", key, photo_id=photo, reason=reason)
