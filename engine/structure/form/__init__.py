"""Segments a song into choruses and other named sections, by how it sounds and by what it repeats."""
