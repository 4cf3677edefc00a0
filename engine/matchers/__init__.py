"""One package for each kind of evidence that a clip is a song. Arrays in, dataclasses out."""
