"""A real FFT for kernels, which cannot call NumPy's: a Stockham transform of radix 4.

A complex array is two rows, the real and the imaginary parts. A real function with period 1,
f(x) = sum of c_k exp(2 pi i k x), is known by its `spectrum`, the c_k for k >= 0; or by its `grid`,
the values at 2n equal steps, with the even points in the first row and the odd in the second.
"""

import math
from typing import Any

import numpy as np

from xlpricer.numerics.compiler import Floats, inlined, lean, subroutine
from xlpricer.numerics.lanes import WIDTH, interleave, load, splat, store
from xlpricer.numerics.vector_math import sin_cos_cosm1

# Twiddles for the passes, exp(i pi k / n) for packing real data, and two arrays of scratch.
type Plan = tuple[Floats, Floats, Floats, Floats]


@subroutine
def fft_size(least: float) -> int:
    """The smallest size of at least this that the transform takes: 1, 2 or 3 times a power of 4."""
    base = 16
    while 4 * base < least:
        base *= 4
    return base * max(math.ceil(least / base), 2)


@subroutine
def make_plan(n: int) -> Plan:
    """What the transforms of one size share."""
    twiddles, packing = np.empty((6, n // 4)), np.empty((2, n))
    for power in range(3):
        cosines, sines = twiddles[2 * power], twiddles[2 * power + 1]
        for t in range(n // 4):
            sines[t], cosines[t], _ = sin_cos_cosm1(-2.0 * math.pi * (power + 1) * t / n)
    cosines, sines = packing[0], packing[1]
    for k in range(n):
        sines[k], cosines[k], _ = sin_cos_cosm1(math.pi * k / n)
    return twiddles, packing, np.empty((2, n)), np.empty((2, n))


@lean
def to_grid(plan: Plan, spectrum: Floats, grid: Floats) -> None:
    """Values from at most n coefficients."""
    _, packing, packed, _ = plan
    n, count = grid.shape[1], spectrum.shape[1]
    # The two rows are one complex transform. Its parts go in swapped, which inverts it.
    real, imag = packed[1], packed[0]
    for k in range(count):
        a, b, cosine, sine = spectrum[0, k], spectrum[1, k], packing[0, k], packing[1, k]
        real[k], imag[k] = a * (1.0 - sine) - b * cosine, b * (1.0 - sine) + a * cosine
    for k in range(n - count):
        real[np.uintp(count + k)] = imag[np.uintp(count + k)] = 0.0
    for k in range(1, count):
        j, mirrored = np.uintp(k), np.uintp(n - k)
        a, b, cosine, sine = spectrum[0, j], spectrum[1, j], packing[0, j], packing[1, j]
        real[mirrored] += a * (1.0 + sine) + b * cosine
        imag[mirrored] += a * cosine - b * (1.0 + sine)
    _transform(plan, grid, n)


@lean
def spectrum_of_product(plan: Plan, first: Floats, second: Floats, spectrum: Floats) -> None:
    """At most n/2 coefficients of the product of two grids. It overwrites the first.

    If one has n/2 coefficients and the other n, none of those is aliased: this is then exactly a
    Toeplitz plus a Hankel matrix times a vector.
    """
    _, packing, packed, _ = plan
    n = first.shape[1]
    for row in range(2):
        for m in range(n):
            packed[row, m] = first[row, m] * second[row, m]
    _transform(plan, first, 0)
    scale = 0.25 / n
    spectrum[0, 0], spectrum[1, 0] = 2.0 * scale * (first[0, 0] + first[1, 0]), 0.0
    for row in range(2):  # a loop for each row has few enough arrays to be vectorised
        sign, out = 1.0 - 2.0 * row, spectrum[row]
        own, other = first[row], first[1 - row]
        for k in range(1, spectrum.shape[1]):
            j, mirrored = np.uintp(k), np.uintp(n - k)
            even = own[j] + sign * own[mirrored]
            odd = packing[0, j] * (sign * other[j] + other[mirrored])
            out[j] = scale * (even + odd - packing[1, j] * (own[j] - sign * own[mirrored]))


@lean
def _transform(plan: Plan, out: Floats, swap: int) -> None:
    """Transform the plan's packed array into `out`. With `swap` = n the rows come out swapped."""
    twiddles, _, source, spare = plan
    n, stride = out.shape[1], 1
    while 4 * stride < n:
        if stride == 1:
            _first_pass(source, spare, twiddles)
        else:
            _later_pass(source, spare, twiddles, stride)
        source, spare, stride = spare, source, 4 * stride
    _last_pass(source, out, stride, swap)


@inlined
def _butterfly(x: Floats, t: int, n: int) -> tuple[Any, ...]:
    """The four-point transform of x[t], x[t + n/4], ...: real and imaginary parts in turn."""
    quarter = n // 4
    ar, br = load(x, t), load(x, t + quarter)
    cr, dr = load(x, t + 2 * quarter), load(x, t + 3 * quarter)
    ai, bi = load(x, n + t), load(x, n + t + quarter)
    ci, di = load(x, n + t + 2 * quarter), load(x, n + t + 3 * quarter)
    sum_r, sum_i, gap_r, gap_i = ar + cr, ai + ci, ar - cr, ai - ci
    odd_r, odd_i, turn_r, turn_i = br + dr, bi + di, bi - di, dr - br
    return (
        sum_r + odd_r, sum_i + odd_i, gap_r + turn_r, gap_i + turn_i,
        sum_r - odd_r, sum_i - odd_i, gap_r - turn_r, gap_i - turn_i,
    )  # fmt: skip


@inlined
def _times(real: Any, imag: Any, cosine: Any, sine: Any) -> tuple[Any, Any]:
    return real * cosine - imag * sine, real * sine + imag * cosine


@inlined
def _store_transposed(y: Floats, at: int, a: Any, b: Any, c: Any, d: Any) -> None:
    (ac_low, ac_high), (bd_low, bd_high) = interleave(a, c), interleave(b, d)
    first, second = interleave(ac_low, bd_low)
    third, fourth = interleave(ac_high, bd_high)
    store(y, at, first)
    store(y, at + WIDTH, second)
    store(y, at + 2 * WIDTH, third)
    store(y, at + 3 * WIDTH, fourth)


@lean
def _first_pass(x: Floats, y: Floats, w: Floats) -> None:
    n, quarter = x.shape[1], w.shape[1]
    for t in range(0, quarter, WIDTH):
        r0, i0, r1, i1, r2, i2, r3, i3 = _butterfly(x, t, n)
        r1, i1 = _times(r1, i1, load(w, t), load(w, quarter + t))
        r2, i2 = _times(r2, i2, load(w, 2 * quarter + t), load(w, 3 * quarter + t))
        r3, i3 = _times(r3, i3, load(w, 4 * quarter + t), load(w, 5 * quarter + t))
        _store_transposed(y, 4 * t, r0, r1, r2, r3)
        _store_transposed(y, n + 4 * t, i0, i1, i2, i3)


@lean
def _later_pass(x: Floats, y: Floats, w: Floats, stride: int) -> None:
    n = x.shape[1]
    for t in range(0, n // 4, WIDTH):
        start = t & -stride  # of the run that shares its twiddles
        r0, i0, r1, i1, r2, i2, r3, i3 = _butterfly(x, t, n)
        j = np.uintp(start)
        r1, i1 = _times(r1, i1, splat(w[0, j]), splat(w[1, j]))
        r2, i2 = _times(r2, i2, splat(w[2, j]), splat(w[3, j]))
        r3, i3 = _times(r3, i3, splat(w[4, j]), splat(w[5, j]))
        _store_four(y, 3 * start + t, stride, r0, r1, r2, r3)
        _store_four(y, n + 3 * start + t, stride, i0, i1, i2, i3)


@inlined
def _store_four(y: Floats, at: int, stride: int, a: Any, b: Any, c: Any, d: Any) -> None:
    store(y, at, a)
    store(y, at + stride, b)
    store(y, at + 2 * stride, c)
    store(y, at + 3 * stride, d)


@lean
def _last_pass(x: Floats, y: Floats, stride: int, swap: int) -> None:
    """A transform of two, three or four points, which needs no twiddles."""
    n = x.shape[1]
    for t in range(0, stride, WIDTH):
        real, imag = swap + t, n - swap + t
        if n == 4 * stride:
            r0, i0, r1, i1, r2, i2, r3, i3 = _butterfly(x, t, n)
            _store_four(y, real, stride, r0, r1, r2, r3)
            _store_four(y, imag, stride, i0, i1, i2, i3)
            continue
        for own, other, at, sign in ((t, n + t, real, 1.0), (n + t, t, imag, -1.0)):
            a, b = load(x, own), load(x, own + stride)
            if n == 2 * stride:
                store(y, at, a + b)
                store(y, at + stride, a - b)
            else:
                pair = b + load(x, own + 2 * stride)
                middle = a - splat(0.5) * pair
                turn = load(x, other + stride) - load(x, other + 2 * stride)
                turn = splat(sign * math.sqrt(0.75)) * turn
                store(y, at, a + pair)
                store(y, at + stride, middle + turn)
                store(y, at + 2 * stride, middle - turn)
