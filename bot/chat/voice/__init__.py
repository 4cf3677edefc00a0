"""Playing and listening in a voice channel."""
