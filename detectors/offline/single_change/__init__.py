"""The table of single-change statistics. It only names classes, so that the options load without numba."""

_HERE = "detectors.offline.single_change"

STATISTICS = {
    "mean": f"{_HERE}.normal:Mean",
    "mean_unknown_sd": f"{_HERE}.normal:MeanUnknownSd",
    "var": f"{_HERE}.normal:Var",
    "var_sic": f"{_HERE}.normal:VarSic",
    "meanvar": f"{_HERE}.normal:MeanVar",
    "robust_mean": f"{_HERE}.robust:RobustMean",
    "robust_mean_unknown_sd": f"{_HERE}.robust:RobustMeanUnknownSd",
    "gamma_scale": f"{_HERE}.gamma:GammaScale",
    "gamma_shape": f"{_HERE}.gamma:GammaShape",
    "mann_whitney": f"{_HERE}.ranks:MannWhitney",
    "mood": f"{_HERE}.ranks:Mood",
    "david": f"{_HERE}.ranks:David",
    "ansari_bradley": f"{_HERE}.ranks:AnsariBradley",
    "ks": f"{_HERE}.kolmogorov_smirnov:KolmogorovSmirnov",
    "cvm": f"{_HERE}.cramer_von_mises:CramerVonMises",
}
