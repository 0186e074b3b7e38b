"""The live detector over rows: many channels, judged together against their own past."""
