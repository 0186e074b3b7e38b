"""The dispersion: how much more a stream's sums vary than the family's unit variance says.

Under `auto` the family's own figure stands until the stream shows, by two standard errors, that it is too small. So
clean data is judged as the textbook would judge it. Residuals count only once they are a batch old, which gives a
change time to raise its alarm before it can pass for noise.
"""

import math

from detectors.jit import inline
from detectors.online.models.family import distributions
from detectors.online.models.family.distributions import BERNOULLI, GAMMA, POISSON
from detectors.online.models.family.state import FamilyParameters, Noise, Sums

BATCH = 32

OUTLIER = 25.0
"""The deviance of a point five standard deviations out."""

_LEVEL_MEMORY = 256
_MEMORY = 8192
"""In points. The dispersion is then good to 2%, which moves a run length by about a fifth."""

_HEAVY_TAIL = 1.5
"""Over-dispersion comes from mixing, which gives longer tails than the family has at the same variance."""

_LEAST_DISPERSION = 1e-20
"""That of a flat stream: well above the rounding in a deviance."""


@inline
def learn(parameters: FamilyParameters, noise: Noise, point: float, settled: bool) -> bool:
    """Take a point, and tell whether it ended a batch. When `settled`, one jump can add only so much."""
    if noise.weight and not parameters.dispersion:  # from neighbours, which a change of level barely touches
        pair = distributions.two_sample(parameters.family, 1.0, noise.point, 1.0, point)
        noise.pair_deviance += min(pair, OUTLIER * noise.marginal) if settled else pair
        noise.pairs += 1
    noise.point = point
    deviation = (point - noise.level) * math.sqrt(noise.weight / (noise.weight + 1))
    noise.weight = min(noise.weight + 1, _LEVEL_MEMORY)
    noise.level = noise.level + (point - noise.level) / noise.weight if noise.weight > 1 else point
    if parameters.auto and noise.weight > 1:
        variance = (
            1.0 if parameters.family == BERNOULLI else distributions.unit_variance(parameters.family, noise.level)
        )
        residual = deviation / math.sqrt(variance) if variance > 0 else 0.0
        noise.current.count += 1
        noise.current.squares += residual * residual
        noise.current.products += residual * noise.residual
        noise.batch_sum += residual
        noise.residual = residual
    noise.filled += 1
    if noise.filled < BATCH:
        return False
    noise.current.batch_differences = (noise.batch_sum - noise.previous_sum) ** 2 / 2
    noise.previous_sum, noise.batch_sum, noise.filled = noise.batch_sum, 0.0, 0
    age(noise)
    return True


@inline
def count_spike(noise: Noise) -> None:
    """Spikes that keep coming are part of the noise, so each adds as much as a point on the verge of being one."""
    noise.current.squares += OUTLIER * noise.marginal


@inline
def age(noise: Noise) -> None:
    _merge(noise.previous, noise.pooled, min(1.0, _MEMORY / (noise.pooled.count + 1)))
    _merge(noise.current, noise.previous, 0.0)
    if noise.pairs > _MEMORY:
        noise.pair_deviance *= _MEMORY / noise.pairs
        noise.pairs = _MEMORY


@inline
def forget_change(noise: Noise, count: float) -> None:
    """Drop what the latest `count` points have added, as far as it is still apart."""
    _merge(noise.current, noise.current, 0.0)
    if count > noise.filled:
        _merge(noise.previous, noise.previous, 0.0)
    noise.residual = noise.batch_sum = noise.previous_sum = 0.0
    noise.filled = 0


@inline
def _merge(source: Sums, target: Sums, kept: float) -> None:
    """Empty `source` into the share `kept` of `target`."""
    target.count = target.count * kept + source.count
    target.squares = target.squares * kept + source.squares
    target.products = target.products * kept + source.products
    target.batch_differences = target.batch_differences * kept + source.batch_differences
    source.count = source.squares = source.products = source.batch_differences = 0.0


@inline
def estimate(parameters: FamilyParameters, noise: Noise) -> None:
    if parameters.dispersion_in_state:
        return
    own = parameters.dispersion or _from_pairs(parameters, noise)
    noise.marginal = noise.dispersion = own
    sums = noise.pooled
    if not sums.squares or not sums.count:
        return
    observed = own if parameters.family == BERNOULLI else sums.squares / sums.count  # zeros and ones have no say in it
    kurtosis = 1 / max(noise.level, 1 / _LEVEL_MEMORY) if parameters.family == POISSON else 6 * own
    error = math.sqrt((2 + kurtosis) / sums.count)
    if observed > own * (1 + 2 * error):
        noise.marginal = observed = observed * (1 + min(error, 1.0))
        noise.dispersion = observed * min(math.sqrt(observed / own), _HEAVY_TAIL)
    inflation = _inflation(sums)
    if inflation > 1:
        noise.dispersion = max(noise.dispersion, observed * inflation)


@inline
def _from_pairs(parameters: FamilyParameters, noise: Noise) -> float:
    pairs = max(noise.pairs, 1.0)
    mean = max(noise.pair_deviance / pairs, _LEAST_DISPERSION)
    error: float = 1 + 20 / pairs  # about what Student's t adds to the default threshold
    return error * (distributions.gamma_dispersion(mean) if parameters.family == GAMMA else mean)


@inline
def _inflation(sums: Sums) -> float:
    """The variance of a long sum over that of as many independent points."""
    count, inflation = sums.count, 1.0
    correlation = min(sums.products / sums.squares, 1.0)
    if correlation > 2 / math.sqrt(count):  # as for AR(1), corrected for bias and raised by two standard errors
        correlation += (1 + 3 * correlation) / count + 2 * math.sqrt((1 - correlation**2) / count)
        correlation = min(correlation, count / (count + 2))
        inflation = (1 + correlation) / (1 - correlation)
    slow = sums.batch_differences / sums.squares
    errors = 1 if inflation > 1.5 else 3  # a stream that is plainly correlated needs less proof
    if slow > inflation * (1 + errors * math.sqrt(3 * BATCH / count)):
        inflation = slow * min(slow / inflation, 3.0)  # slow wander grows on beyond a batch
    return inflation
