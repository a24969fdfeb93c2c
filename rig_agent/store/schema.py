"""The stored format. A released migration is never edited: a change is a new one at the end."""

from sqlite_utils import Database, Migrations

from rig_agent.store.format_1_runs import fill_notes, fill_sections

APPLICATION_ID = int.from_bytes(b"WOHL")
FORMAT = 2  # PRAGMA user_version; each migration sets the next number

migrations = Migrations("woehler")

_FIRST_SCHEMA = """
CREATE TABLE campaigns (
    id INTEGER PRIMARY KEY,
    name TEXT NOT NULL UNIQUE,
    unit TEXT NOT NULL,
    plan TEXT NOT NULL,
    finished TEXT,
    created_ts REAL NOT NULL
);
CREATE TABLE specimens (
    id INTEGER PRIMARY KEY,
    campaign_id INTEGER NOT NULL REFERENCES campaigns (id),
    name TEXT NOT NULL,
    area REAL CHECK (area > 0),
    registered INTEGER NOT NULL DEFAULT 0,
    created_ts REAL NOT NULL,
    UNIQUE (campaign_id, name)
);
CREATE TABLE fits (
    id INTEGER PRIMARY KEY,
    campaign_id INTEGER NOT NULL REFERENCES campaigns (id),
    ts REAL NOT NULL,
    results INTEGER NOT NULL,
    estimate REAL NOT NULL,
    lower REAL NOT NULL,
    upper REAL NOT NULL,
    version TEXT NOT NULL,
    parameters TEXT NOT NULL,
    advice TEXT NOT NULL,
    inputs TEXT NOT NULL
);
CREATE INDEX fits_of_campaign ON fits (campaign_id, results);
CREATE TABLE runs (
    id INTEGER PRIMARY KEY,
    specimen_id INTEGER NOT NULL REFERENCES specimens (id),
    source TEXT NOT NULL,
    status TEXT NOT NULL,
    rig TEXT,
    stress_range REAL NOT NULL CHECK (stress_range > 0),
    stress_ratio REAL,
    stop_cycles INTEGER,
    static_force REAL,
    force_amplitude REAL,
    frequency REAL,
    cycles NUMERIC NOT NULL,
    cycles_lower NUMERIC NOT NULL,
    cycles_upper NUMERIC NOT NULL,
    outcome TEXT,
    doubt TEXT,
    flags TEXT NOT NULL DEFAULT '[]',
    note TEXT NOT NULL DEFAULT '',
    started_ts REAL,
    ended_ts REAL,
    fit_id INTEGER REFERENCES fits (id),
    criteria TEXT,
    checkpoint TEXT,
    CHECK (0 <= cycles_lower AND cycles_lower <= cycles AND cycles <= cycles_upper),
    CHECK (status != 'finished' OR outcome IS NOT NULL)
);
CREATE INDEX runs_of_specimen ON runs (specimen_id);
CREATE UNIQUE INDEX one_run_on_a_rig ON runs (rig) WHERE status IN ('open', 'doubtful');
CREATE UNIQUE INDEX one_run_of_a_specimen ON runs (specimen_id) WHERE status IN ('open', 'doubtful');
CREATE TABLE samples (
    run_id INTEGER NOT NULL REFERENCES runs (id),
    number INTEGER NOT NULL,
    lasting INTEGER NOT NULL,
    ts REAL NOT NULL,
    cycles NUMERIC NOT NULL,
    frequency REAL,
    force_max REAL,
    force_min REAL,
    displacement_max REAL,
    displacement_min REAL,
    PRIMARY KEY (run_id, number)
) WITHOUT ROWID;
CREATE TABLE events (
    seq INTEGER PRIMARY KEY,
    id TEXT NOT NULL,
    ts REAL NOT NULL,
    type TEXT NOT NULL,
    text TEXT NOT NULL,
    needs_person INTEGER NOT NULL,
    campaign TEXT,
    rig TEXT,
    run_id INTEGER REFERENCES runs (id),
    details TEXT NOT NULL
);
CREATE INDEX events_of_type ON events (type, campaign);
CREATE TRIGGER events_are_never_changed BEFORE UPDATE ON events
BEGIN SELECT RAISE(ABORT, 'the event log is append-only'); END;
CREATE TRIGGER events_are_never_deleted BEFORE DELETE ON events
BEGIN SELECT RAISE(ABORT, 'the event log is append-only'); END;
CREATE TABLE deliveries (
    consumer TEXT PRIMARY KEY,
    seq INTEGER NOT NULL
);
CREATE TABLE requests (
    key TEXT PRIMARY KEY,
    fingerprint TEXT NOT NULL,
    ts REAL NOT NULL,
    text TEXT NOT NULL,
    run_id INTEGER
);
"""


@migrations()
def first_schema(db: Database) -> None:
    db.executescript(_FIRST_SCHEMA)
    db.execute(f"PRAGMA application_id = {APPLICATION_ID}")
    db.execute("PRAGMA user_version = 1")


_LAB_RECORDS = """
ALTER TABLE campaigns ADD COLUMN archived INTEGER NOT NULL DEFAULT 0;
ALTER TABLE campaigns ADD COLUMN settings TEXT;       -- JSON: the campaign's keys that are in force
ALTER TABLE campaigns ADD COLUMN file_settings TEXT;  -- JSON: its keys as last read from the lab file
ALTER TABLE campaigns ADD COLUMN related TEXT;        -- JSON: its copy of the related series
ALTER TABLE fits ADD COLUMN messages TEXT;            -- JSON: what showed the fit of a finished campaign
ALTER TABLE specimens ADD COLUMN section TEXT;        -- JSON: shape and dimensions
ALTER TABLE specimens ADD COLUMN measured INTEGER NOT NULL DEFAULT 0;
ALTER TABLE runs ADD COLUMN section TEXT;             -- JSON, as run
ALTER TABLE runs ADD COLUMN set_points TEXT;          -- JSON, as run
ALTER TABLE runs ADD COLUMN fracture_location TEXT;
ALTER TABLE runs ADD COLUMN fracture_origin TEXT;
ALTER TABLE events ADD COLUMN operator TEXT;
CREATE INDEX events_of_run ON events (run_id) WHERE run_id IS NOT NULL;
CREATE TABLE photos (
    id INTEGER PRIMARY KEY AUTOINCREMENT,  -- the event log names removed photos too
    run_id INTEGER NOT NULL REFERENCES runs (id),
    ts REAL NOT NULL,
    operator TEXT,
    name TEXT NOT NULL DEFAULT '',
    caption TEXT NOT NULL DEFAULT '',
    media_type TEXT NOT NULL,
    content BLOB NOT NULL
);
CREATE INDEX photos_of_run ON photos (run_id);
CREATE TABLE tokens (
    id INTEGER PRIMARY KEY,
    name TEXT NOT NULL,
    hash TEXT NOT NULL UNIQUE,
    read_only INTEGER NOT NULL DEFAULT 0,
    created_ts REAL NOT NULL,
    revoked_ts REAL
);
CREATE TABLE reports (
    id INTEGER PRIMARY KEY,
    campaign_id INTEGER NOT NULL REFERENCES campaigns (id),
    number TEXT NOT NULL,
    revision TEXT NOT NULL,
    language TEXT NOT NULL,
    ts REAL NOT NULL,
    operator TEXT,
    details TEXT NOT NULL DEFAULT '{}',
    media_type TEXT NOT NULL,
    checksum TEXT NOT NULL,
    content BLOB NOT NULL
);
CREATE UNIQUE INDEX one_file_of_a_report ON reports (number, revision, media_type);
CREATE TRIGGER reports_are_never_changed BEFORE UPDATE ON reports
BEGIN SELECT RAISE(ABORT, 'an issued report is never changed'); END;
CREATE TRIGGER reports_are_never_deleted BEFORE DELETE ON reports
BEGIN SELECT RAISE(ABORT, 'an issued report is never deleted'); END;
CREATE TABLE lab_details (
    id INTEGER PRIMARY KEY CHECK (id = 1),
    content TEXT NOT NULL  -- JSON: the letterhead and the machines' calibrations
);
CREATE TABLE rig_limits (  -- those that were lowered on the page
    rig TEXT NOT NULL,
    key TEXT NOT NULL,
    value REAL NOT NULL CHECK (value > 0),
    file_value REAL,  -- the lab file's at that time
    PRIMARY KEY (rig, key)
);
CREATE TABLE relay_bookmarks (
    rig TEXT PRIMARY KEY,
    ts REAL NOT NULL,
    content TEXT NOT NULL  -- JSON: how far its relay's readings have been judged
);
CREATE TABLE column_choices (
    name TEXT PRIMARY KEY,
    choices TEXT NOT NULL  -- JSON
);
"""


@migrations()
def lab_records(db: Database) -> None:
    db.executescript(_LAB_RECORDS)
    fill_sections(db)
    fill_notes(db)
    db.execute("PRAGMA user_version = 2")
