"""A clip -> a Ranking: which matchers to ask, the tally of their evidence, and the verdict."""
