"""Synthetic songs that pad a real library to a larger size. One module for each kind of feature."""
