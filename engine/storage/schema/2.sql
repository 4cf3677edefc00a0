ALTER TABLE songs ADD COLUMN album TEXT NOT NULL DEFAULT '';
ALTER TABLE songs ADD COLUMN year INTEGER;
-- What its file called it. A title or an artist that differs was typed by a person.
ALTER TABLE songs ADD COLUMN file_title TEXT;
ALTER TABLE songs ADD COLUMN file_artist TEXT;
-- The path that it was added from, unless it was an upload.
ALTER TABLE songs ADD COLUMN place BLOB;
-- Whose message it came from.
ALTER TABLE songs ADD COLUMN posted_by INTEGER;
-- Whether a person has marked it as the original among its versions.
ALTER TABLE songs ADD COLUMN original INTEGER NOT NULL DEFAULT 0;
CREATE INDEX songs_by_place ON songs (place) WHERE place IS NOT NULL;
CREATE INDEX songs_by_length ON songs (scope, duration_s) WHERE audio_bytes > 0 AND expires_at IS NULL;
CREATE INDEX songs_by_poster ON songs (posted_by) WHERE posted_by IS NOT NULL;

-- Cover art that lay beside the file. What is in its tags stays there.
CREATE TABLE artwork (
    song INTEGER PRIMARY KEY REFERENCES songs ON DELETE CASCADE,
    jpeg BLOB NOT NULL
);

-- The notes of confirmed hums that no second person's agree with yet. Those that are searched are in `features`.
CREATE TABLE waiting_hums (
    song INTEGER NOT NULL REFERENCES songs ON DELETE CASCADE,
    scope INTEGER NOT NULL,
    person INTEGER NOT NULL,
    data BLOB NOT NULL
);
CREATE INDEX waiting_hums_by_song ON waiting_hums (song, scope);
