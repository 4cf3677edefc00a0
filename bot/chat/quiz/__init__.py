"""`/quiz`: a game of naming or humming the library's songs."""
