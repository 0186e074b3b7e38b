"""The table of costs. It names classes without importing them, so that the options load without numba."""

COSTS = {
    "mean": "detectors.offline.costs.mean:Mean",
    "var": "detectors.offline.costs.var:Var",
    "meanvar": "detectors.offline.costs.meanvar:MeanVar",
    "linear": "detectors.offline.costs.linear:Linear",
    "robust": "detectors.offline.costs.robust:Robust",
    "gamma_scale": "detectors.offline.costs.gamma:GammaScale",
    "gamma_shape": "detectors.offline.costs.gamma:GammaShape",
    "exponential": "detectors.offline.costs.exponential:Exponential",
    "poisson": "detectors.offline.costs.poisson:Poisson",
    "rank": "detectors.offline.costs.rank:Rank",
    "nonparametric": "detectors.offline.costs.nonparametric:Nonparametric",
}
