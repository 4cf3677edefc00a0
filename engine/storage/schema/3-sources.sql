-- Unix time. Set while the file that a song came from is gone.
ALTER TABLE songs ADD COLUMN missing_since REAL;
-- Where a track was cut from its album. The last has no end.
ALTER TABLE songs ADD COLUMN album_start_s REAL;
ALTER TABLE songs ADD COLUMN album_end_s REAL;
CREATE INDEX songs_missing ON songs (missing_since) WHERE missing_since IS NOT NULL;

-- The scores that a song's melodies were read from, so that an edited one replaces its own.
CREATE TABLE sheets (
    song INTEGER NOT NULL REFERENCES songs ON DELETE CASCADE,
    path BLOB NOT NULL,
    origin TEXT NOT NULL,                  -- As in `features`.
    UNIQUE (song, path)
);
CREATE INDEX sheets_by_path ON sheets (path);

CREATE TABLE sources (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    folder BLOB NOT NULL UNIQUE,
    link INTEGER NOT NULL,
    scanned_at REAL,
    fault TEXT,                            -- Why the last scan could not see all of it.
    mounts TEXT NOT NULL DEFAULT '[]',     -- Its folders that are other disks.
    listing BLOB                           -- A digest of every name, size and time, if the last scan left nothing to do.
);

CREATE TABLE files (
    id INTEGER PRIMARY KEY,
    source INTEGER NOT NULL REFERENCES sources ON DELETE CASCADE,
    path BLOB NOT NULL UNIQUE,
    size INTEGER NOT NULL DEFAULT 0,
    mtime_ns INTEGER NOT NULL DEFAULT 0,
    stamp BLOB,                            -- A digest of its size and times, and of its companions' names and theirs.
    state TEXT NOT NULL CHECK (state IN ('waiting', 'present', 'failed', 'missing')),
    error TEXT
);
CREATE INDEX files_by_state ON files (source, state);

-- What a file held when it was read: one song, an album's tracks, or nothing. A song may be in several files.
CREATE TABLE parts (
    file INTEGER NOT NULL REFERENCES files ON DELETE CASCADE,
    key TEXT NOT NULL,                     -- The track's number, or its name in a zip. Empty for a whole file.
    song INTEGER REFERENCES songs ON DELETE SET NULL,  -- None once a person has removed it, so that it stays out.
    digest TEXT NOT NULL,                  -- Another than its song's if the library has a better copy.
    place BLOB,                            -- As in `songs`.
    present INTEGER NOT NULL
);
CREATE INDEX parts_by_file ON parts (file);
CREATE INDEX parts_by_song ON parts (song);
CREATE INDEX parts_by_digest ON parts (digest);
