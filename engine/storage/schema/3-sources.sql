-- Unix time. Set while the file that a song came from is gone.
ALTER TABLE songs ADD COLUMN missing_since REAL;
