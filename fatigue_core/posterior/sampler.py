"""A tempered particle sampler for a standard normal prior.

The likelihood is switched on in steps, each as large as the particles can follow. After each step they are
resampled and moved by Metropolis steps. At full strength they carry on as parallel Markov chains.
"""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from fatigue_core.errors import FitError
from fatigue_core.posterior.draws import FLOAT, Array

PARTICLES = 1000

_FIRST_DRAWS = 4 * PARTICLES
_KEPT_SHARE = 0.4  # of the particles, as an effective sample size, at each step
_MAX_STEPS = 400
_JUMPS_PER_STEP = 0.9  # accepted independent proposals per particle
_MAX_ROUNDS = 12
_TAIL = 6.0  # degrees of freedom of the independent proposal
_COMPONENTS = 4


def resample(weights: Array, size: int, offset: float = 0.5) -> NDArray[np.intp]:
    """Systematic resampling: indices that occur in proportion to the weights."""
    edges = np.cumsum(weights, dtype=float)
    places = np.searchsorted(edges, (np.arange(size) + offset) * (edges[-1] / size))
    return np.asarray(np.minimum(places, len(edges) - 1))


def effective_size(weights: Array) -> float:
    return float(weights.sum(dtype=float) ** 2 / max(np.square(weights, dtype=float).sum(), 1e-300))


class _Mixture:
    """Student's t laws fitted to slices of the particles along the last variate.

    That variate is the Weibull shape, which decides how the other four hang together.
    """

    def __init__(self, points: Array) -> None:
        size = len(points)
        parts = np.array_split(
            points[:, np.argsort(points[-1], kind="stable")].astype(float), _COMPONENTS, axis=1
        )
        floor = 0.03 * np.cov(points) + 1e-12 * np.eye(size)
        spreads = np.array([np.cov(part) for part in parts])
        # Widened along the slicing variate, and along what follows it, so that neighbours overlap.
        along = spreads[:, :, -1:] / np.sqrt(spreads[:, -1:, -1:] + 1e-12)
        roots = np.linalg.cholesky(spreads + 1.2 * along * along.transpose(0, 2, 1) + floor)
        self._means = np.array([part.mean(axis=1) for part in parts], FLOAT)[:, :, None]
        self._roots = roots.astype(FLOAT)
        self._inverses = np.linalg.inv(roots).astype(FLOAT)
        sizes = np.log(np.diagonal(roots, axis1=1, axis2=2)).sum(axis=1)
        self._heights = np.exp(sizes.min() - sizes)[:, None].astype(FLOAT)

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        shape = (_COMPONENTS, self._means.shape[1], size // _COMPONENTS)
        normal = rng.standard_normal(shape, dtype=FLOAT)
        # A sum of three unit exponentials is half a chi-square with six degrees of freedom.
        chi = rng.standard_exponential((int(_TAIL) // 2, _COMPONENTS, 1, shape[2]), dtype=FLOAT).mean(axis=0)
        points = self._means + self._roots @ (normal / np.sqrt(chi + 1e-12))
        return np.concatenate(list(points), axis=1).take(rng.permutation(size), axis=1)

    def log_density(self, points: Array) -> Array:
        distance = np.square(self._inverses @ (points - self._means)).sum(axis=1)
        kernel = np.exp(np.maximum(-0.5 * (_TAIL + len(points)) * np.log(1 + distance / _TAIL), -60))
        return np.asarray(np.log((self._heights * kernel).sum(axis=0) + 1e-37))


class _Swarm:
    def __init__(
        self, log_likelihood: Callable[[Array], Array], points: Array, rng: np.random.Generator
    ) -> None:
        self._evaluate = log_likelihood
        self._rng = rng
        self._stride = 0.6
        self.points = points
        self.values = log_likelihood(points)
        self.power = 0.0

    def heat(self) -> None:
        """Raise the power of the likelihood as far as the particles can follow, and resample."""
        gaps = self.values - self.values.max()
        wanted = _KEPT_SHARE * min(PARTICLES, int(np.isfinite(gaps).sum()))
        step = 1.0 - self.power
        if effective_size(_weights(step * gaps)) < wanted:
            low, high = -80.0, float(np.log(step))
            for _ in range(11):
                middle = (low + high) / 2
                enough = effective_size(_weights(np.exp(middle) * gaps)) >= wanted
                low, high = (middle, high) if enough else (low, middle)
            step = float(np.exp(low))
            self.power += step
        else:
            self.power = 1.0
        kept = resample(_weights(step * gaps), PARTICLES, self._rng.random())
        self.points, self.values = self.points.take(kept, axis=1), self.values[kept]

    def mix(self) -> None:
        """Move until the copies left by resampling have parted."""
        mixture = _Mixture(self.points)
        jumps = 0.0
        for _ in range(_MAX_ROUNDS):
            jumps += self.jump(mixture) + 0.3 * self.walk()
            if jumps >= _JUMPS_PER_STEP:
                return

    def jump(self, mixture: _Mixture) -> float:
        proposed = mixture.draw(self._rng, PARTICLES)
        return self._accept(proposed, mixture.log_density(self.points) - mixture.log_density(proposed))

    def walk(self) -> float:
        """A step along the difference of two other particles, which follows ridges of any direction."""
        others = self.points.take(self._rng.permutation(PARTICLES), axis=1)
        strides = self._stride * self._rng.standard_exponential(PARTICLES, dtype=FLOAT)
        accepted = self._accept(self.points + strides * (others - np.roll(others, 1, axis=1)), 0.0)
        self._stride *= float(np.exp(accepted - 0.35))
        return accepted

    def _accept(self, proposed: Array, correction: Array | float) -> float:
        values = self._evaluate(proposed)
        prior = 0.5 * (np.square(self.points) - np.square(proposed)).sum(axis=0)
        gain = self.power * (values - self.values) + prior + correction
        accepted = gain > -self._rng.standard_exponential(PARTICLES)
        self.points = np.where(accepted, proposed, self.points)
        self.values = np.where(accepted, values, self.values)
        return float(np.count_nonzero(accepted)) / PARTICLES


def _weights(logs: Array) -> Array:
    return np.where(logs > -600, np.exp(np.maximum(logs, -600)), 0.0)


def sample(log_likelihood: Callable[[Array], Array], dimensions: int, seed: int) -> Iterator[Array]:
    """Generation after generation of posterior draws, each of shape (dimensions, PARTICLES)."""
    rng = np.random.default_rng(seed)
    swarm = _Swarm(log_likelihood, rng.standard_normal((dimensions, _FIRST_DRAWS), dtype=FLOAT), rng)
    for _ in range(_MAX_STEPS):
        swarm.heat()
        swarm.mix()
        if swarm.power == 1.0:
            break
    else:
        raise FitError("The fit did not settle. Check the results for a wrong unit or a mistyped value.")
    mixture = _Mixture(swarm.points)
    while True:
        swarm.jump(mixture)
        swarm.walk()
        swarm.jump(mixture)
        yield swarm.points
