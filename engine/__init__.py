"""Names songs and finds their structure. Knows nothing of Discord or the terminal."""
