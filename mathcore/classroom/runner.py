"""Run one student's cells in order. A cell that ends the kernel is left out, and the rest go on."""

import contextlib
import re
import threading
import time
from pathlib import Path

import psutil

from mathcore.classroom.kernel import Kernel, Outcome
from mathcore.classroom.settings import Limits

# Forgetting the checkers before a test undoes whatever an answer cell did to them.
_FORGET_CHECKERS = """
import sys
for name in [name for name in sys.modules if name.startswith("mathcore.classroom")]:
    del sys.modules[name]
import mathcore.classroom.expressions
"""
_LOAD_SECONDS = 30
_CHECK = re.compile(r"""^check\(\s*["'][\w-]+/""", re.M)


class KernelError(RuntimeError):
    """No kernel would start. That is no fault of the student's."""


class Runner(contextlib.AbstractContextManager["Runner"]):
    """Holds a kernel, and the cells that would bring a new one to the same state."""

    def __init__(self, folder: Path, limits: Limits, cancel: threading.Event) -> None:
        self._folder, self._limits, self._cancel = folder, limits, cancel
        self._kernel: Kernel | None = None
        self._history: list[str] = []
        self._deadline = time.monotonic() + limits.notebook_seconds

    def __exit__(self, *_: object) -> None:
        if self._kernel is not None:
            self._kernel.close()

    def _start(self, attempts: int = 3) -> Kernel:
        try:
            return Kernel(self._folder, self._limits, self._cancel)
        except (RuntimeError, OSError, psutil.Error) as error:
            if attempts > 1:  # on Windows, two kernels that start together can pick the same port
                return self._start(attempts - 1)
            raise KernelError(f"no kernel would start ({error})") from error

    def _ready(self) -> Kernel | None:
        """A live kernel that has run the sound cells so far, unless time is up."""
        while time.monotonic() < self._deadline:
            if self._kernel is not None and self._kernel.alive:
                return self._kernel
            self._kernel = self._start()
            for source in list(self._history):
                if not self._kernel.alive or time.monotonic() > self._deadline:
                    break
                if self._kernel.run(source, self._limits.cell_seconds).stopped:
                    self._history.remove(source)
        return None

    def run(self, source: str, *, is_test: bool) -> Outcome:
        """Run the next cell."""
        kernel = self._ready()
        if kernel is None:
            limit = f"{self._limits.notebook_seconds:g} s"
            return Outcome(stopped=f"was not run: the notebook exceeded its time limit of {limit}")
        if is_test:
            loaded = kernel.run_aside(_FORGET_CHECKERS, _LOAD_SECONDS)
            if loaded.stopped or loaded.error_name:
                return Outcome(stopped=loaded.stopped or "could not load the checkers")
        outcome = kernel.run(source, self._limits.cell_seconds)
        checks = len(_CHECK.findall(source)) if is_test else 0
        if outcome.checks_passed < checks and not (outcome.stopped or outcome.error_name):
            outcome.stopped = "was kept from running its checks"
        if not outcome.stopped:
            self._history.append(source)
        return outcome
