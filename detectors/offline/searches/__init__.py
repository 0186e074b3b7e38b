"""The table of searches. It names classes without importing them, so that the options load without numba."""

SEARCHES = {
    "binseg": "detectors.offline.searches.binseg:BinarySegmentation",
    "segneigh": "detectors.offline.searches.segneigh:SegmentNeighbourhood",
    "pelt": "detectors.offline.searches.pelt:Pelt",
    "wbs": "detectors.offline.searches.wbs:WildBinarySegmentation",
    "seeded": "detectors.offline.searches.seeded:SeededBinarySegmentation",
    "window": "detectors.offline.searches.window:SlidingWindow",
    "amoc": "detectors.offline.searches.amoc:AtMostOneChange",
}
PENALTY_PATH = "detectors.offline.searches.crops:PenaltyPath"
"""The search that `penalty_range` chooses."""
