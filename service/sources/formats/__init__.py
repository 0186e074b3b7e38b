"""Bytes to observations. Each format yields batches for the one ingest path."""
