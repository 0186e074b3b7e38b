"""Stage 4: one pass over all the rows, which settles how each column is written and which ones name the streams."""
