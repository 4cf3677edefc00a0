"""Moving about in a song, and playing it in a voice channel."""
