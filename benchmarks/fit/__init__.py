"""The fitters of the files in `engine/models/`."""
