"""A file -> a stored song: which files belong together, their analysis, and storing it."""
