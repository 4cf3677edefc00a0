"""The library folder: the SQLite catalogue, the audio by content hash, and the index files."""
