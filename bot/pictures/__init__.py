"""Results as pictures, for the terminal and Discord alike."""
