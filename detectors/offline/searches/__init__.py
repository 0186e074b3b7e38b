"""The table of searches. It names classes without importing them, so that the options load without numba."""

SEARCHES = {
    "binseg": "detectors.offline.searches.binseg:BinarySegmentation",
    "segneigh": "detectors.offline.searches.segneigh:SegmentNeighbourhood",
    "pelt": "detectors.offline.searches.pelt:Pelt",
}
