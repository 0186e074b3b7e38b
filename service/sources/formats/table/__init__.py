"""The one reader of CSV, TSV, JSON Lines and xlsx, for the API and the command line."""
