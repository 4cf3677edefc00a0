"""Commands and listeners, by area. Each module with a `setup(bot)` is loaded at start-up."""
