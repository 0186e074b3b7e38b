"""The kinds of live detector, one a file."""
