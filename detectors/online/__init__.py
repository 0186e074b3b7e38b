"""Live detectors: one point at a time, with a small bounded state."""
