"""Builds the evaluation sets from public data. benchmarks/README.md describes them.

Each set draws from one seeded generator, so the order of the draws is part of its definition: moving a line that
draws changes every query after it, and with them every published figure.
"""
