"""Predominant melody extraction: the sung melody of a full mix."""
