"""Discord: the client, its commands and views, and getting files in and answers out."""
