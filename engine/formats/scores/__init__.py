"""Written melodies: MIDI files, UltraStar files and the built-in tunes."""
