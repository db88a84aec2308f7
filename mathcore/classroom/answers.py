"""Call a student's function, turn what it gives into plain arrays, and say what is wrong."""

import contextlib
import copy
import inspect
import io
import sys
import threading
import traceback
from collections.abc import Iterable, Iterator, Mapping, Sequence
from types import FrameType
from typing import Any, TypeAlias

import numpy as np

from mathcore.linalg.checks import Array

Shape: TypeAlias = tuple[int, ...]
Mistakes: TypeAlias = Iterable[tuple[Any, str]]

UNANSWERED = "There is no answer yet: replace `raise NotImplementedError()` with your own code."

_SOLVERS = {"quadratic", "normal", "two_term", "iteration", "coupled", "formulas", "classroom"}
_ECHOED_CHARACTERS = 2000


class WrongAnswer(AssertionError):
    """An answer is wrong. The message is a hint for the student."""

    def _render_traceback_(self) -> list[str]:
        """What IPython shows: the hint, without the checker's frames or a hidden test's text."""
        return [f"Not yet. {self}"]


def require(condition: object, hint: str) -> None:
    """Fail with `hint` unless the condition holds."""
    if not condition:
        raise WrongAnswer(hint)


def size(value: Any) -> float:
    """The Frobenius norm of a number or an array."""
    return float((abs(np.asarray(value)) ** 2).sum() ** 0.5)


def near(found: Any, expected: Any, rtol: float = 1e-7) -> bool:
    """Whether two arrays have one shape and agree normwise."""
    found, expected = np.asarray(found), np.asarray(expected)
    return found.shape == expected.shape and size(found - expected) <= rtol * size(expected)


def expect(
    found: Any, expected: Any, hint: str, mistakes: Mistakes = (), *, rtol: float = 1e-7
) -> None:
    """Require a value. `mistakes` pairs what a typical slip would give with a hint for it."""
    if near(found, expected, rtol):
        return
    for value, reason in mistakes:
        require(not near(found, value, rtol), reason)
    found, expected = np.asarray(found), np.asarray(expected)
    require(not near(-found, expected, rtol), f"The sign is wrong throughout. {hint}")
    require(not near(found.T, expected, rtol), f"This is the transpose of the answer. {hint}")
    require(not near(found.conj(), expected, rtol), f"This is the answer's conjugate. {hint}")
    if found.shape == expected.shape and expected.size > 1 and size(found) and size(expected):
        factor = np.vdot(expected, found).real / size(expected) ** 2
        require(
            not near(found, factor * expected, rtol),
            f"This is {factor:.4g} times the answer: look for a constant factor. {hint}",
        )
    raise WrongAnswer(hint)


def numbers(value: Any, name: str, shape: Shape | None = None, *, real: bool = True) -> Array:
    """A finite array of the given shape. A column or a row is taken for a vector."""
    try:
        require(value is not None, f"{name} is None. Is a `return` missing?")
        array = np.array(value.toarray() if hasattr(value, "toarray") else value, dtype=complex)
    except (TypeError, ValueError, OverflowError):
        raise WrongAnswer(f"{name} should hold numbers, but is a {type(value).__name__}.") from None
    if (
        shape is not None
        and len(shape) < 2
        and array.squeeze().shape == np.empty(shape).squeeze().shape
    ):
        array = array.reshape(shape)
    wanted = "be one number" if shape == () else f"have shape {shape}"
    require(shape in (None, array.shape), f"{name} should {wanted}, but has shape {array.shape}.")
    require(
        np.isfinite(array).all(),
        f"{name} holds NaN or infinity. Look for a division by zero or a diverging loop.",
    )
    if not real:
        return array
    require(size(array.imag) <= 1e-9 * size(array), f"{name} should be real, but is complex.")
    return array.real.copy()


def square(value: Any, name: str, order: int | None = None) -> Array:
    """A real square matrix of the student's own choosing."""
    M = numbers(value, name)
    require(M.ndim == 2 and M.shape[0] == M.shape[1] > 0, f"{name} should be a square matrix.")
    require(len(M) <= 20, f"{name} should be at most 20×20; a small example is enough.")
    require(order in (None, len(M)), f"{name} should be {order}×{order}, to match the others.")
    return M


class _Echo(io.TextIOBase):
    """Passes on the start of what a function prints, and drops the rest."""

    def __init__(self) -> None:
        self._stream, self._room = sys.stdout, _ECHOED_CHARACTERS

    def write(self, text: str) -> int:
        if self._room > 0:
            cut = "\n[further output is not shown]\n" if len(text) >= self._room else ""
            self._stream.write(text[: self._room] + cut)
            self._room -= len(text)
        return len(text)


@contextlib.contextmanager
def quiet() -> Iterator[None]:
    """Shorten what is printed, and send it all to stdout.

    nbgrader takes stderr for a failure, and a displayed value for the cell's marks.
    """
    echo: Any = _Echo()
    hook, sys.displayhook = sys.displayhook, print
    try:
        with contextlib.redirect_stdout(echo), contextlib.redirect_stderr(echo):
            yield
    finally:
        sys.displayhook = hook


@contextlib.contextmanager
def _watch(supplied: Sequence[Any], banned: Sequence[str]) -> Iterator[None]:
    """Fail if the code inside reaches a solver of mathcore's, under whatever name."""
    allowed = {getattr(function, "__code__", None) for function in supplied}
    used: list[str] = []

    def notice(frame: FrameType, event: str, _: object) -> None:
        code = frame.f_code
        if event != "call" or not code.co_flags & inspect.CO_OPTIMIZED:
            return
        module = str(frame.f_globals.get("__name__"))
        if module.startswith("mathcore.") and module != __name__ and code not in allowed:
            if module.split(".")[1] in _SOLVERS or module.endswith(".solver"):
                used.append("mathcore's own solver or formulas")
        elif code.co_name in banned and module.startswith(("numpy.", "scipy.")):
            used.append(f"`{code.co_name}`")

    before = sys.getprofile(), threading.getprofile()
    threading.setprofile(notice)
    sys.setprofile(notice)
    try:
        yield
    finally:
        sys.setprofile(before[0])
        threading.setprofile(before[1])
        if used:
            raise WrongAnswer(
                f"Your function calls {used[0]}. This exercise asks you to implement the method,"
                " so that earns nothing."
            ) from None


def _failure(error: BaseException, args: Sequence[Any]) -> str:
    frames = traceback.extract_tb(error.__traceback__)[1:]
    own = [frame for frame in frames if frame.filename == frames[0].filename and frame.line]
    message = str(error)[:300].rstrip(".")
    where = f" at `{own[-1].line}`" if own else ""
    shapes = ", ".join(str(arg.shape) for arg in args if isinstance(arg, np.ndarray))
    given = f" It was given arrays of shapes {shapes}." if shapes else ""
    return f"Your function raised {type(error).__name__}{where}: {message}.{given}"


def call(
    function: Any,
    *args: Any,
    returns: Mapping[str, Shape],
    real: bool = True,
    banned: Sequence[str] = (),
    advice: str = "",
) -> list[Array]:
    """Run a student's function on copies of `args`, and give the results named in `returns`.

    `banned` names functions of NumPy or SciPy that the exercise rules out. `advice` is added to
    the report of an exception.
    """
    require(
        callable(function), f"The answer should be a function, not a {type(function).__name__}."
    )
    copies = copy.deepcopy(args)
    with _watch(args, banned):
        try:
            result = function(*copies)
        except NotImplementedError as error:
            raise WrongAnswer(_failure(error, args) if str(error) else UNANSWERED) from None
        except MemoryError:  # the grader reports this as a limit
            raise
        except (Exception, SystemExit) as error:
            raise WrongAnswer(f"{_failure(error, args)} {advice}".rstrip()) from None
    require(result is not None, "Your function returned None. Is a `return` missing?")
    parts = [result] if len(returns) == 1 else result
    require(
        isinstance(parts, tuple | list | np.ndarray)
        and np.iterable(parts)
        and len(parts) == len(returns),
        f"Your function should return {len(returns)} things: {', '.join(returns)}.",
    )
    return [
        numbers(part, f"The returned {name}", shape, real=real)
        for part, (name, shape) in zip(parts, returns.items(), strict=True)
    ]
