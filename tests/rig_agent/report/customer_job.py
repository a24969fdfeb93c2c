"""A customer's rotating-bending job, stored as an agent would have left it."""

import io
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime

from PIL import Image, ImageDraw

from fatigue_core.sections import Section
from rig_agent.attribution import acting_as
from rig_agent.lab import load_lab
from rig_agent.store import RunRecord
from rig_agent.store.campaigns import save_campaign
from rig_agent.store.events import log_run_event
from rig_agent.store.files import open_to_write, transaction
from rig_agent.store.lab_details import save_lab_details
from rig_agent.store.reading import campaign_in, to_json
from rig_agent.store.runs import correct_run, insert_run

MARKUP = '<b>&"$x$ 1,250.5 failure. Draft'
LAB_FILE = f"""
[report]
lab = "Example Test Lab"
address = "Hall 2\\nExample Town"
logo = "logo.png"

[[campaigns]]
name = "shafts"
customer = '{MARKUP}'
order = "PO 4711.2"
material = "42CrMo4+QT"
environment = "Laboratory air"
failure_criterion = "Complete fracture"
load = "rotating-bending"
measure = "amplitude"
max_stress_amplitude = 700
diameter = 7.5
lever_arm = 200
families = ["weibull"]

[[rigs]]
name = "RB 1"
profile = "manual"
frequency = 50
description = "Rotating-bending machine, 50 N·m, serial number 0042"
calibrations = [
  {{ date = 2025-03-08, valid_until = 2026-03-07, certificate = "C-1.25" }},
  {{ date = 2026-03-09, valid_until = 2027-03-08 }},
]
"""
# One a day from 1 March 2026, so that the eighth falls between the calibrations.
RESULTS = [
    *[(620, 61_200), (620, 83_900), (580, 142_000), (580, 201_500), (540, 455_000), (540, 390_100)],
    *[(510, 1_250_300), (490, 2_730_000), (460, 10_000_000)],
]


def picture(size, file_format):
    image, file = Image.new("RGB", size, "#5a6168"), io.BytesIO()
    ImageDraw.Draw(image).ellipse((10, 10, min(size) - 10, min(size) - 10), "#d5dade")
    image.save(file, file_format)
    return file.getvalue()


def store_job(folder, lab_file=LAB_FILE, runs=None):
    (folder / "logo.png").write_bytes(picture((300, 100), "PNG"))
    (folder / "lab.toml").write_text(lab_file, encoding="utf-8")
    lab = load_lab(folder / "lab.toml")
    setup = lab.campaigns["shafts"]
    with closing(open_to_write(lab.database)) as db, transaction(db):
        save_campaign(db, setup.name, setup.unit, setup.plan)
        db.execute("UPDATE campaigns SET settings = ?", [to_json(setup.settings)])
        save_lab_details(db, lab.details)
        for day, (amplitude, cycles) in enumerate(RESULTS[:runs], 1):
            _store_run(db, day, amplitude, cycles)
        with acting_as("day shift"):
            correct_run(db, 3, "Wrong weight. Noted 1.5 late", None, 142_500, 1170)
    return lab.database


def _store_run(db, day, amplitude, cycles):
    began, failed = datetime(2026, 3, day, 8, tzinfo=UTC).timestamp(), cycles < 1e7
    run = RunRecord(0, "shafts", f"W {day}.1", "manual", "finished", 2 * amplitude, -1, "RB 1", 10**7)
    run = replace(run, cycles=cycles, cycles_lower=cycles, cycles_upper=cycles, frequency=50)
    run = replace(
        run, started_ts=began, ended_ts=began + cycles / 50, outcome="failure" if failed else "runout"
    )
    run = campaign_in(db, "shafts").with_loading(run)
    if day == 1:
        run = replace(run, section=Section(diameter=7.52), section_measured=True, note=MARKUP)
        run = replace(run, fracture_origin="surface", flags=("interrupted",))
    run = insert_run(db, replace(run, fracture_location="gauge length" if day < 8 else None))
    log_run_event(db, run, "run_finished", "Finished.")
    if day <= 3:
        photo = picture((400, 300) if day < 3 else (300, 400), "JPEG")
        db.execute(
            "INSERT INTO photos (run_id, ts, caption, media_type, content) VALUES (?, ?, ?, 'image/jpeg', ?)",
            [run.id, began, "Fracture surface", photo],
        )
