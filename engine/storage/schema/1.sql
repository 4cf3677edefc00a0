CREATE TABLE songs (
    id INTEGER PRIMARY KEY AUTOINCREMENT,  -- Never reused, since buttons outlive songs.
    scope INTEGER NOT NULL,
    digest TEXT NOT NULL,                  -- Of the audio; of the score or the notes where there is none.
    title TEXT NOT NULL,
    artist TEXT NOT NULL,
    source TEXT NOT NULL,
    folded TEXT NOT NULL,                  -- Title and artist, for sorting and searching.
    duration_s REAL NOT NULL,
    audio_bytes INTEGER NOT NULL,          -- 0 for a song that is only a melody.
    link BLOB,                             -- The path of the audio, where the library keeps no copy.
    added_by INTEGER,
    expires_at REAL                        -- Unix time. Set for a hidden song that is kept for a short while.
);
CREATE UNIQUE INDEX songs_by_content ON songs (scope, digest) WHERE expires_at IS NULL;
CREATE INDEX songs_by_digest ON songs (digest);
CREATE INDEX songs_by_title ON songs (scope, folded) WHERE expires_at IS NULL;
CREATE INDEX songs_by_expiry ON songs (expires_at) WHERE expires_at IS NOT NULL;
CREATE INDEX songs_by_person ON songs (added_by) WHERE added_by IS NOT NULL;

CREATE VIRTUAL TABLE titles USING fts5 (folded, content = songs, content_rowid = id, tokenize = trigram);
CREATE TRIGGER title_added AFTER INSERT ON songs BEGIN
    INSERT INTO titles (rowid, folded) VALUES (new.id, new.folded);
END;
CREATE TRIGGER title_removed AFTER DELETE ON songs BEGIN
    INSERT INTO titles (titles, rowid, folded) VALUES ('delete', old.id, old.folded);
END;
CREATE TRIGGER title_edited AFTER UPDATE OF folded ON songs BEGIN
    INSERT INTO titles (titles, rowid, folded) VALUES ('delete', old.id, old.folded);
    INSERT INTO titles (rowid, folded) VALUES (new.id, new.folded);
END;

CREATE TABLE structures (
    song INTEGER PRIMARY KEY REFERENCES songs ON DELETE CASCADE,
    version INTEGER NOT NULL,
    found TEXT NOT NULL,
    correction TEXT
);
CREATE INDEX structures_by_version ON structures (version);

CREATE TABLE lyrics (
    song INTEGER PRIMARY KEY REFERENCES songs ON DELETE CASCADE,
    state TEXT NOT NULL CHECK (state IN ('given', 'waiting', 'heard', 'failed')),
    language TEXT,
    lines TEXT NOT NULL DEFAULT '[]',
    pieces TEXT NOT NULL DEFAULT '[]'      -- What a transcription has done so far.
);
CREATE INDEX lyrics_waiting ON lyrics (song) WHERE state = 'waiting';

CREATE TABLE features (
    entry INTEGER PRIMARY KEY AUTOINCREMENT,  -- Only grows, so a segment is a range of entries.
    song INTEGER NOT NULL REFERENCES songs ON DELETE CASCADE,
    scope INTEGER NOT NULL,
    kind TEXT NOT NULL,
    version INTEGER NOT NULL,
    origin TEXT,                           -- The digest of the score or the singing that a melody came from.
    sung_by INTEGER,
    checksum INTEGER NOT NULL,
    data BLOB NOT NULL
);
CREATE INDEX features_by_song ON features (song, kind);
CREATE INDEX features_by_shelf ON features (kind, version, scope);
CREATE INDEX features_by_singer ON features (sung_by) WHERE sung_by IS NOT NULL;

-- A shelf is the features of one kind in one scope. Its generation tells other processes to look again.
CREATE TABLE shelves (
    scope INTEGER NOT NULL,
    kind TEXT NOT NULL,
    generation INTEGER NOT NULL,
    size INTEGER NOT NULL,
    PRIMARY KEY (scope, kind)
) WITHOUT ROWID;
CREATE TABLE removed (
    scope INTEGER NOT NULL,
    kind TEXT NOT NULL,
    entry INTEGER NOT NULL,
    PRIMARY KEY (scope, kind, entry)
) WITHOUT ROWID;
CREATE TRIGGER feature_added AFTER INSERT ON features BEGIN
    INSERT INTO shelves VALUES (new.scope, new.kind, random(), 1)
    ON CONFLICT DO UPDATE SET generation = random(), size = size + 1;
END;
CREATE TRIGGER feature_removed AFTER DELETE ON features BEGIN
    INSERT INTO removed VALUES (old.scope, old.kind, old.entry);
    UPDATE shelves SET generation = random(), size = size - 1 WHERE scope = old.scope AND kind = old.kind;
END;

CREATE TABLE segments (
    file TEXT PRIMARY KEY,
    scope INTEGER NOT NULL,
    kind TEXT NOT NULL,
    layout TEXT NOT NULL,
    after INTEGER NOT NULL,                -- It indexes the entries above `after`, up to and including `last`.
    last INTEGER NOT NULL,
    size INTEGER NOT NULL,
    checksum INTEGER NOT NULL,
    stamp TEXT NOT NULL                    -- The file's length and time when its checksum was last right.
);
CREATE INDEX segments_by_shelf ON segments (scope, kind, last);

CREATE TABLE preferences (
    scope INTEGER NOT NULL,
    name TEXT NOT NULL,
    subject INTEGER NOT NULL,
    person INTEGER,
    value TEXT NOT NULL,
    PRIMARY KEY (name, scope, subject)
) WITHOUT ROWID;
