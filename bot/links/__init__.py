"""Audio and video behind a link, for Discord and the terminal alike."""
