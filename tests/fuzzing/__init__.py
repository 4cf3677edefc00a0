"""Coverage-guided fuzzing of Sabi's own parsers: `python -m tests.fuzzing [PARSER...] [--seconds N]`."""
