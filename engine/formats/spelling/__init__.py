"""The ways in which people write one name: in other scripts, by its sound, and with a plain keyboard."""
