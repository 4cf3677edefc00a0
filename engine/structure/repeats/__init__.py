"""Finds the groups of sections that sound alike, and how likely each is to be the choruses."""
