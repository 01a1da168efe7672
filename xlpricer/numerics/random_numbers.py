"""Random numbers from a counter, so that loops vectorise and any stream can start at once.

A draw is the SplitMix64 hash of its place in one sequence of period 2^64. The seed picks where
the sequence starts, and each stream has its own stretch of it. NumPy's generators are slower here,
and do not promise the same numbers from one version to the next.
"""

import math

import numpy as np
from numpy.typing import NDArray

from xlpricer.numerics.compiler import Floats, inlined, kernel, subroutine
from xlpricer.numerics.intrinsics import from_bits
from xlpricer.numerics.vector_math import exp_and_expm1, log, sin_cos_cosm1

# One number, the place of the next draw. Drawing moves it on.
type Stream = NDArray[np.uint64]

_STEP = 0x9E3779B97F4A7C15
_STREAM_LENGTH = 0xB504F333F9  # 7.8e11 draws, for each of 2.3e7 streams
_BITS_OF_ONE = 0x3FF0000000000000


@inlined
def _hash(bits: np.uint64) -> np.uint64:
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@kernel
def open_stream(seed: int, number: int) -> Stream:
    """The start of one of a seed's streams."""
    stream = np.empty(1, np.uint64)
    offset = np.uint64(number) * np.uint64(_STREAM_LENGTH) * np.uint64(_STEP)
    stream[0] = _hash(np.uint64(seed) * np.uint64(_STEP)) + offset
    return stream


@subroutine
def fill_uniform(stream: Stream, out: Floats) -> None:
    """Uniform strictly inside (0, 1), on a grid that is symmetric about 1/2."""
    place = stream[0]
    for i in range(out.size):
        bits = _hash(place + np.uint64(i) * np.uint64(_STEP)) >> np.uint64(12)
        out[i] = from_bits(np.int64(bits) | _BITS_OF_ONE) - (1.0 - 2.0**-53)
    stream[0] = place + np.uint64(out.size) * np.uint64(_STEP)


@subroutine
def fill_exponential(stream: Stream, out: Floats) -> None:
    """Exponential with mean 1."""
    fill_uniform(stream, out)
    for i in range(out.size):
        out[i] = -log(out[i])


@subroutine
def fill_normal(stream: Stream, out: Floats) -> None:
    """Standard normal, by the Box-Muller transform. The size must be even."""
    fill_uniform(stream, out)
    first, second = out[: out.size // 2], out[out.size // 2 :]
    for i in range(first.size):
        radius = math.sqrt(-2.0 * log(first[i]))
        sine, cosine, _ = sin_cos_cosm1(2.0 * math.pi * second[i])
        first[i], second[i] = radius * cosine, radius * sine


@subroutine
def fill_mirrored_normal(stream: Stream, out: Floats) -> None:
    """Standard normal, with the second half the negative of the first."""
    first, second = out[: out.size // 2], out[out.size // 2 :]
    fill_normal(stream, first)
    for i in range(first.size):
        second[i] = -first[i]


@subroutine
def fill_gamma(stream: Stream, shape: float, out: Floats) -> None:
    """Gamma with scale 1: Marsaglia and Tsang's rejection at shape + 1, times U^(1 / shape)."""
    centre = shape + 2.0 / 3.0
    spread = 1.0 / math.sqrt(9.0 * centre)
    tries, uniforms, done = np.empty(out.size), np.empty(out.size), 0
    while done < out.size:
        count = min(out.size, 2 * (out.size - done))
        fill_normal(stream, tries[:count])
        fill_uniform(stream, uniforms[:count])
        for i in range(count):
            root = 1.0 + spread * tries[i]
            cube = max(root * root * root, 1e-300)
            bound = 0.5 * tries[i] * tries[i] + centre * (1.0 - cube + log(cube))
            tries[i] = centre * cube * (log(uniforms[i]) < bound)
        for i in range(count):
            if tries[i] > 0.0 and done < out.size:
                out[done] = tries[i]
                done += 1
    fill_uniform(stream, uniforms)
    for i in range(out.size):
        out[i] *= exp_and_expm1(log(uniforms[i]) / shape)[0]


@subroutine
def fill_inverse_gaussian(stream: Stream, shape: float, out: Floats) -> None:
    """Inverse Gaussian with mean 1: one of the two roots that give a chi-squared draw."""
    uniforms = np.empty(out.size)
    fill_normal(stream, out)
    fill_uniform(stream, uniforms)
    for i in range(out.size):
        half = 0.5 * out[i] * out[i] / shape
        larger = 1.0 + half + math.sqrt(half * (2.0 + half))
        out[i] = larger if uniforms[i] * (1.0 + larger) < 1.0 else 1.0 / larger
