-- Aliases, the readings in a file's sort tags, and the fields that a person has set, which outlast a retagging.
CREATE TABLE names (
    song INTEGER NOT NULL REFERENCES songs ON DELETE CASCADE,
    scope INTEGER NOT NULL,
    kind TEXT NOT NULL,                    -- alias, title_reading, artist_reading, title, artist, album or year.
    name TEXT NOT NULL
);
CREATE INDEX names_by_song ON names (song, scope);

-- A shared song as one server has it: renamed, hidden, or with aliases of that server's own.
CREATE TABLE local_songs (
    scope INTEGER NOT NULL,
    song INTEGER NOT NULL REFERENCES songs ON DELETE CASCADE,
    local_title TEXT,                      -- NULL where the shared one holds.
    local_artist TEXT,
    folded TEXT NOT NULL DEFAULT '',
    hidden INTEGER NOT NULL DEFAULT 0,
    PRIMARY KEY (scope, song)
) WITHOUT ROWID;
CREATE INDEX local_songs_by_song ON local_songs (song);

CREATE TABLE tags (
    song INTEGER NOT NULL REFERENCES songs ON DELETE CASCADE,
    scope INTEGER NOT NULL,
    origin TEXT NOT NULL,                  -- folder, playlist, genre or hand.
    folded TEXT NOT NULL,
    tag TEXT NOT NULL,
    PRIMARY KEY (song, scope, origin, folded)
) WITHOUT ROWID;
CREATE INDEX tags_by_name ON tags (scope, folded, tag);

-- Derived. A song whose names are Latin, with no alias or reading, has no row.
CREATE TABLE search_keys (
    id INTEGER PRIMARY KEY,
    song INTEGER NOT NULL REFERENCES songs ON DELETE CASCADE,
    scope INTEGER NOT NULL,
    keys TEXT NOT NULL
);
CREATE INDEX search_keys_by_song ON search_keys (song);
CREATE VIRTUAL TABLE key_index USING fts5 (
    keys, content = search_keys, content_rowid = id, tokenize = ascii, detail = none, columnsize = 0, prefix = '2 3'
);
CREATE TRIGGER keys_added AFTER INSERT ON search_keys BEGIN
    INSERT INTO key_index (rowid, keys) VALUES (new.id, new.keys);
END;
CREATE TRIGGER keys_removed AFTER DELETE ON search_keys BEGIN
    INSERT INTO key_index (key_index, rowid, keys) VALUES ('delete', old.id, old.keys);
END;

-- The form that each Han character has in the keys, so that a search loads no dictionary.
CREATE TABLE han_variants (code INTEGER PRIMARY KEY, form TEXT NOT NULL);

-- The songs of an older format whose keys are still to be made.
CREATE TABLE awaiting_keys (song INTEGER PRIMARY KEY REFERENCES songs ON DELETE CASCADE);
INSERT INTO awaiting_keys SELECT id FROM songs
WHERE expires_at IS NULL AND length(title || artist) != length(CAST(title || artist AS BLOB));
