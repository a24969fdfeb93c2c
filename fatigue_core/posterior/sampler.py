"""A tempered particle sampler for a standard normal prior.

The likelihood is switched on in steps, each as large as the particles can follow. After each step they are
resampled and moved by Metropolis steps. At full strength they carry on as parallel Markov chains.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from fatigue_core.errors import FitError
from fatigue_core.families.coordinates import FLOAT, Array

PARTICLES = 1000

_FIRST_DRAWS = 4  # from the prior, for each particle
_KEPT_SHARE = 0.4  # of the particles, as an effective sample size, at each step
_MAX_STEPS = 400
_JUMPS_PER_STEP = 0.9  # accepted independent proposals per particle
_MAX_ROUNDS = 12
_TAIL = 6.0  # degrees of freedom of the independent proposal
_COMPONENTS = 4
_EVIDENCE_GENERATIONS = 2


def resample(weights: Array, size: int, offset: float = 0.5) -> NDArray[np.intp]:
    """Systematic resampling: indices that occur in proportion to the weights."""
    edges = np.cumsum(weights, dtype=float)
    places = np.searchsorted(edges, (np.arange(size) + offset) * (edges[-1] / size))
    return np.asarray(np.minimum(places, len(edges) - 1))


def effective_size(weights: Array) -> float:
    return float(weights.sum(dtype=float) ** 2 / max(np.square(weights, dtype=float).sum(), 1e-300))


class _Proposal:
    """Student's t laws fitted to slices of the particles along the last variate.

    A family puts last the variate that decides how the others hang together.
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
        # What `log_density` leaves out, less the constant of the standard normal prior.
        self.log_constant = (
            math.lgamma((_TAIL + size) / 2)
            - math.lgamma(_TAIL / 2)
            - size / 2 * math.log(_TAIL / 2)
            - float(sizes.min())
            - math.log(_COMPONENTS)
        )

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


class _Particles:
    def __init__(
        self, log_likelihood: Callable[[Array], Array], points: Array, size: int, rng: np.random.Generator
    ) -> None:
        self.size = size
        self._evaluate = log_likelihood
        self._rng = rng
        self._stride = 0.6
        self.points = points
        self.values = log_likelihood(points)
        self.power = 0.0
        self.last_proposed = points, self.values

    def heat(self) -> None:
        """Raise the power of the likelihood as far as the particles can follow, and resample."""
        gaps = self.values - self.values.max()
        wanted = _KEPT_SHARE * min(self.size, int(np.isfinite(gaps).sum()))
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
        kept = resample(_weights(step * gaps), self.size, self._rng.random())
        self.points, self.values = self.points.take(kept, axis=1), self.values[kept]

    def mix(self) -> None:
        """Move until the copies left by resampling have parted."""
        proposal = _Proposal(self.points)
        jumps = 0.0
        for _ in range(_MAX_ROUNDS):
            jumps += self.jump(proposal) + 0.3 * self.walk()
            if jumps >= _JUMPS_PER_STEP:
                return

    def jump(self, proposal: _Proposal) -> float:
        proposed = proposal.draw(self._rng, self.size)
        return self._accept(proposed, proposal.log_density(self.points) - proposal.log_density(proposed))

    def walk(self) -> float:
        """A step along the difference of two other particles, which follows ridges of any direction."""
        others = self.points.take(self._rng.permutation(self.size), axis=1)
        strides = self._stride * self._rng.standard_exponential(self.size, dtype=FLOAT)
        accepted = self._accept(self.points + strides * (others - np.roll(others, 1, axis=1)), 0.0)
        self._stride *= float(np.exp(accepted - 0.35))
        return accepted

    def _accept(self, proposed: Array, correction: Array | float) -> float:
        values = self._evaluate(proposed)
        self.last_proposed = proposed, values
        prior = 0.5 * (np.square(self.points) - np.square(proposed)).sum(axis=0)
        gain = self.power * (values - self.values) + prior + correction
        accepted = gain > -self._rng.standard_exponential(self.size)
        self.points = np.where(accepted, proposed, self.points)
        self.values = np.where(accepted, values, self.values)
        return float(np.count_nonzero(accepted)) / self.size


def _weights(logs: Array) -> Array:
    return np.where(logs > -600, np.exp(np.maximum(logs, -600)), 0.0)


class Sampler:
    """The posterior for one likelihood. Where that is −∞, the prior counts as zero."""

    def __init__(
        self, log_likelihood: Callable[[Array], Array], dimensions: int, seed: int, particles: int = PARTICLES
    ) -> None:
        rng = np.random.default_rng(seed)
        first = rng.standard_normal((dimensions, _FIRST_DRAWS * particles), dtype=FLOAT)
        swarm = _Particles(log_likelihood, first, particles, rng)
        self._prior_mass = float(np.isfinite(swarm.values).mean())
        for _ in range(_MAX_STEPS):
            swarm.heat()
            swarm.mix()
            if swarm.power == 1.0:
                break
        else:
            raise FitError(
                "The fit did not converge. Check the results for a wrong unit or a mistyped value."
            )
        self._swarm, self._proposal = swarm, _Proposal(swarm.points)
        self._generations: list[tuple[Array, Array]] = []
        self._proposed: list[tuple[Array, Array]] = []

    def _advance(self, generations: int) -> None:
        swarm = self._swarm
        while len(self._generations) < generations:
            swarm.jump(self._proposal)
            first = swarm.last_proposed
            swarm.walk()
            swarm.jump(self._proposal)
            self._generations.append((swarm.points, swarm.values))
            if len(self._generations) <= _EVIDENCE_GENERATIONS:
                self._proposed += [first, swarm.last_proposed]

    def first(self, size: int) -> Array:
        """The first `size` draws, of shape (dimensions, size)."""
        self._advance(-(-size // self._swarm.size))
        return np.concatenate([points for points, _ in self._generations], axis=1)[:, :size]

    def log_evidence(self) -> float:
        """The logarithm of the marginal likelihood, by bridge sampling (Meng and Wong, 1996).

        The bridge joins the chains' independent proposals to their draws, so it costs no further likelihood.
        """
        self._advance(_EVIDENCE_GENERATIONS)
        proposed = np.concatenate([self._log_ratio(*pair) for pair in self._proposed])
        drawn = self._log_ratio(*self._generations[_EVIDENCE_GENERATIONS - 1])
        centre = float(np.median(drawn))
        proposed, drawn = (np.exp(np.clip(logs - centre, -200, 200)) for logs in (proposed, drawn))
        odds, evidence = len(proposed) / len(drawn), 1.0
        for _ in range(12):
            evidence = float(
                np.mean(proposed / (proposed + odds * evidence)) / np.mean(1 / (drawn + odds * evidence))
            )
        return centre + math.log(evidence / self._prior_mass)

    def _log_ratio(self, points: Array, values: Array) -> Array:
        """Prior times likelihood, over the density of the proposal."""
        proposal = self._proposal.log_density(points) + self._proposal.log_constant
        return np.asarray(values - 0.5 * np.square(points).sum(axis=0) - proposal, float)
