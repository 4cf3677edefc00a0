"""Sound -> timed lines, with Whisper. Loading a model needs the `lyrics` extra."""
