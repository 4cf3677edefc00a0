"""Sound in and out: decoding, tags, spectra, excerpts and synthesis."""
