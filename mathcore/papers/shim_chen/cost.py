"""Count a solve's factorisations and matrix products, and time it."""

import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

import mathcore as mc
from mathcore.linalg.checks import Array, as_matrix


class Operation(NamedTuple):
    """A product or a factorisation. Its cost is a small constant times the product of `sizes`."""

    kind: str
    sizes: tuple[int, int, int]


def square_problem(n: int) -> list[Array]:
    """[A, B, C, D, E], all n×n. The coefficients have rank 3n/4, so that every step has work."""
    rng, r = np.random.default_rng(n), 3 * n // 4
    coefficients = [rng.standard_normal((n, r)) @ rng.standard_normal((r, n)) for _ in range(4)]
    return [*coefficients, rng.standard_normal((n, n))]


def _converted(value: Any, kind: type[np.ndarray]) -> Any:
    if isinstance(value, list | tuple):
        items = [_converted(item, kind) for item in value]
        return items if isinstance(value, list) else tuple(items)
    return value.view(kind) if isinstance(value, np.ndarray) else value


def _reporting_array(log: list[Operation]) -> type[np.ndarray]:
    """An array type that logs what is done to it, and passes itself on to every result."""

    def call(function: Callable[..., Any], args: Any, kwargs: dict[str, Any]) -> Any:
        name, shape = function.__name__, getattr(args[0], "shape", ())
        rows, columns = (1, 1, *shape)[-2:]
        if name in ("matmul", "solve"):
            log.append(Operation(name, (rows, columns, (*args[1].shape, 1)[1])))
        elif name in ("svd", "qr"):
            log.append(Operation(name, (rows, columns, min(rows, columns))))
        plain = {key: _converted(value, np.ndarray) for key, value in kwargs.items()}
        return _converted(function(*_converted(args, np.ndarray), **plain), Reporting)

    class Reporting(np.ndarray):
        def __array_ufunc__(self, ufunc: Any, method: str, *args: Any, **kwargs: Any) -> Any:
            return call(ufunc if method == "__call__" else getattr(ufunc, method), args, kwargs)

        def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
            return call(function, args, kwargs)

    return Reporting


def operations(problem: list[Array], method: str) -> list[Operation]:
    """What `lstsq_two_term` really does to a problem, its checks on the answer included."""
    log: list[Operation] = []
    kind = _reporting_array(log)

    def reporting(*args: Any) -> Array:
        return as_matrix(*args).view(kind)

    with (
        mock.patch("mathcore.two_term.problem.as_matrix", reporting),
        mock.patch("mathcore.linalg.gsvd.as_matrix", reporting),
    ):
        mc.lstsq_two_term(*problem, method=method)
    return log


def work(log: list[Operation]) -> int:
    """The sum of the operations' size products: their flop count, up to a constant factor."""
    return sum(math.prod(operation.sizes) for operation in log)


def seconds(n: int, method: str) -> float:
    """The time of one solve of `square_problem`; the best of three if it is quick."""
    problem, times = square_problem(n), [0.0]
    while len(times) <= 3 and sum(times) < 0.1:
        start = time.perf_counter()
        mc.lstsq_two_term(*problem, method=method)
        times.append(time.perf_counter() - start)
    return min(times[1:])
