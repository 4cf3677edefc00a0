"""Results as sentences, for the terminal and Discord alike."""
