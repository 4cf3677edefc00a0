"""Former paths of `engine.audio.melody`."""
