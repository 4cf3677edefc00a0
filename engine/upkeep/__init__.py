"""Work in the background: analysing again, transcribing, expiry, checks and repairs."""
