"""Retrospective analysis of a whole series."""
