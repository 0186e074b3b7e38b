"""The `mean` model under `noise: auto`."""
