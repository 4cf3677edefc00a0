"""A clip -> a Ranking: the cascade, score fusion, the verdict, the timeline and versions."""
