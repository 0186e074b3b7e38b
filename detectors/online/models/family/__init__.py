"""The models that share one kernel: exponential families, and Bernoulli detectors at several quantiles."""
