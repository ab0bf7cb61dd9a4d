"""Does the hand-written tile earn its place? The solver's products, three ways."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numba
import numpy as np

from benchmarks.common import show, timed
from pcsrrr_sim.solver.kernels.products import add_product

SHAPES = ((5, 120, 144), (3, 300, 336), (10, 170, 240), (4, 780, 912))  # as in real fits
REPEATS = 200


@numba.njit(fastmath=True)  # type: ignore[untyped-decorator]
def tiled(product: Any, left: Any, right: Any) -> None:
    for _ in range(REPEATS):
        add_product(product, left, right, np.arange(len(right)))


@numba.njit(fastmath=True)  # type: ignore[untyped-decorator]
def blas(product: Any, left: Any, right: Any) -> None:
    for _ in range(REPEATS):
        np.dot(left, right, product)


@numba.njit(fastmath=True)  # type: ignore[untyped-decorator]
def loops(product: Any, left: Any, right: Any) -> None:
    for _ in range(REPEATS):
        for j in range(0, len(right) - 1, 2):
            for k in range(len(left)):
                first, second = left[k, j], left[k, j + 1]
                for i in range(right.shape[1]):
                    product[k, i] += first * right[j, i] + second * right[j + 1, i]


def main() -> None:
    rows, rng = [], np.random.default_rng(0)
    ways: tuple[Callable[..., None], ...] = (tiled, blas, loops)
    for rank, inner, width in SHAPES:
        sizes = ((rank, width), (rank, inner), (inner, width))
        arrays = [rng.random(size, np.float32) for size in sizes]
        for way in ways:
            way(*arrays)
        ours, *others = (timed(partial(way, *arrays))[0] for way in ways)
        ratios = [f"{each / ours:.1f}×" for each in others]
        rows.append([f"{rank} × {inner} × {width}", f"{1e6 * ours / REPEATS:.1f}", *ratios])
    show("One product in single precision.", ["shape", "tile, µs", "BLAS", "plain numba"], rows)
