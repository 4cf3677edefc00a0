-- The link to the message that a song was imported from.
ALTER TABLE songs ADD COLUMN post TEXT;
