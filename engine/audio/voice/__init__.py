"""One voice alone: its pitch, and whether it sings a tune."""
