"""Stage 2: where the table starts, and what its columns are called."""
