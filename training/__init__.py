"""Trains the network that follows the melody of a mix. `docs/methods/humming.md` has the commands."""
