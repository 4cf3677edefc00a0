"""Everything that people touch: the Discord bot and the `sabi` command."""
