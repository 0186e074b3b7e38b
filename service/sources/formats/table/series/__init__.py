"""Stage 5: which columns are series, which of their numbers are readings, and what the series are called."""
