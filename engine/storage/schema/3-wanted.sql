-- One person's ask, by name or link, for a song that a scope lacks. The asks for one song share an `entry`.
CREATE TABLE wanted_songs (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    entry INTEGER NOT NULL,
    scope INTEGER NOT NULL,
    person INTEGER NOT NULL,
    answer INTEGER NOT NULL,               -- The front end's id for the answer that it was asked under.
    title TEXT NOT NULL,
    artist TEXT NOT NULL,
    link TEXT NOT NULL,
    keys TEXT NOT NULL,                    -- What those three are compared by.
    asked_at REAL NOT NULL,
    checked INTEGER NOT NULL DEFAULT -1,   -- The scope's `name_changes` when the library was last searched for it.
    UNIQUE (scope, person, answer)
);

-- The features of a clip whose sender is to be told when its song arrives.
CREATE TABLE wanted_clips (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    scope INTEGER NOT NULL,
    person INTEGER NOT NULL,
    answer INTEGER NOT NULL,
    channel INTEGER NOT NULL,
    language TEXT NOT NULL,
    tried INTEGER NOT NULL,                -- It has been tried against the features up to this entry.
    rejected INTEGER NOT NULL,             -- The song that the answer named wrongly, or 0.
    expires_at REAL NOT NULL,
    song INTEGER REFERENCES songs ON DELETE SET NULL,  -- Found, and not yet told.
    data BLOB NOT NULL,
    UNIQUE (scope, person, answer)
);
CREATE INDEX wanted_clips_by_song ON wanted_clips (song) WHERE song IS NOT NULL;

-- How often a scope's songs have gained a name, in whichever process.
CREATE TABLE name_changes (
    scope INTEGER PRIMARY KEY,
    count INTEGER NOT NULL
);
CREATE TRIGGER name_change_by_adding AFTER INSERT ON songs WHEN new.expires_at IS NULL BEGIN
    INSERT INTO name_changes VALUES (new.scope, 1) ON CONFLICT DO UPDATE SET count = count + 1;
END;
CREATE TRIGGER name_change_by_editing AFTER UPDATE OF title, artist ON songs BEGIN
    INSERT INTO name_changes VALUES (new.scope, 1) ON CONFLICT DO UPDATE SET count = count + 1;
END;
CREATE TRIGGER name_change_by_alias AFTER INSERT ON search_keys BEGIN
    INSERT INTO name_changes VALUES (new.scope, 1) ON CONFLICT DO UPDATE SET count = count + 1;
END;
CREATE TRIGGER name_change_by_one_scope AFTER UPDATE ON local_songs BEGIN
    INSERT INTO name_changes VALUES (new.scope, 1) ON CONFLICT DO UPDATE SET count = count + 1;
END;
