"""Sound in and out: decoding, spectra, a lone voice, the lead of a mix, excerpts and synthesis."""
