"""The table of costs. It names classes without importing them, so that the options load without numba."""

COSTS = {
    "mean": "detectors.offline.costs.mean:Mean",
    "var": "detectors.offline.costs.var:Var",
    "meanvar": "detectors.offline.costs.meanvar:MeanVar",
    "linear": "detectors.offline.costs.linear:Linear",
}
