"""The default detector: each feature of a stream is judged against that feature's own past."""
