"""Stage 3: which columns hold the times, from the header and the first rows."""
