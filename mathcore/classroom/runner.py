"""Run one student's cells in a kernel of their own, within limits.

nbclient is not used, since it keeps all output, cannot watch memory, and gives up on a notebook
when its kernel dies. Here a cell that crashes is left out, and the rest runs in a new kernel.
"""

import contextlib
import os
import queue
import re
import subprocess
import threading
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, cast

import psutil

from mathcore.classroom.settings import Limits
from mathcore.papers.kernel import kernel_manager

_POLL_SECONDS = 0.05
_GRACE_SECONDS = 3
_START_SECONDS = 120
_KEPT_CHARACTERS = 4000

_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")

# Slow imports happen before the clock starts.
_WARM_UP = "import mathcore.classroom.expressions, scipy.integrate, scipy.optimize"

# Forgetting the checkers before a test undoes whatever an answer cell did to them.
_FORGET_CHECKERS = """
import sys
for name in [name for name in sys.modules if name.startswith("mathcore.classroom")]:
    del sys.modules[name]
import mathcore.classroom
"""
_PASSED = "'%d' % __import__('mathcore.classroom.exercises').classroom.exercises.passed.__len__()"


class KernelError(RuntimeError):
    """No kernel would start. That is no fault of the student's."""


class Cancelled(Exception):
    """The teacher stopped the grading."""


@dataclass
class Outcome:
    """What running a cell gave. `stopped` is the cause if a limit or a crash ended it."""

    printed: str = ""
    error_name: str = ""
    error: str = ""
    stopped: str = ""
    wrote_to_stderr: bool = False
    value: str | None = None
    checks_passed: int = 0
    output_size: int = field(default=0, repr=False)

    def take(self, kind: str, content: dict[str, Any]) -> None:
        """Record one output message."""
        text, data = "", content.get("data", {})
        if kind == "stream":
            text = str(content.get("text"))
            self.wrote_to_stderr |= content.get("name") == "stderr"
        elif kind == "error":
            self.fail(content)
        elif kind in ("execute_result", "display_data"):
            text = f"{data.get('text/plain', '')}\n"
            if kind == "execute_result":
                self.value = text[:100]
        self.output_size += len(str(data)) if data else len(text)
        if (room := _KEPT_CHARACTERS - len(self.printed)) > 0:
            self.printed += text[:room] + "\n[further output is not shown]" * (len(text) >= room)

    def conclude(self, reply: dict[str, Any]) -> None:
        """Record the kernel's reply, which holds an error even if its display was suppressed."""
        if reply["status"] != "ok":
            self.fail(reply)
        answer = reply.get("user_expressions", {}).get("passed", {}).get("data", {})
        count = answer.get("text/plain", "").strip("'")
        self.checks_passed = int(count) if count.isdecimal() else 0

    def fail(self, content: dict[str, Any]) -> None:
        """Record an error, without its traceback, which would show the hidden tests."""
        self.error_name = str(content.get("ename", "Error"))[:100]
        self.error = str(content.get("evalue", ""))[:_KEPT_CHARACTERS]


class _Kernel:
    """One kernel process, with the processes that it starts."""

    def __init__(self, folder: Path, limits: Limits, cancel: threading.Event) -> None:
        self._limits, self._cancel = limits, cancel
        self._manager = kernel_manager()
        self._client: Any = None
        self._family: set[psutil.Process] = set()
        self.alive = True
        environment = {
            **os.environ,
            **dict.fromkeys(_THREADS, "1"),
            "IPYTHONDIR": str(folder / ".ipython"),
            "PYTHONHASHSEED": "0",
            "NBGRADER_EXECUTION": "autograde",
        }
        try:
            self._manager.start_kernel(
                cwd=str(folder),
                env=environment,
                extra_arguments=["--HistoryManager.enabled=False"],
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
            self._process = psutil.Process(cast(Any, self._manager.provisioner).pid)
            self._client = self._manager.client()
            self._client.start_channels(stdin=False, hb=False)
            self._client.wait_for_ready(_START_SECONDS)
            ready = self.run_aside(_WARM_UP, _START_SECONDS)
            if ready.stopped or ready.error_name:
                raise RuntimeError(ready.stopped or ready.error)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        """End the kernel and every process seen to descend from it."""
        self.alive = False
        if self._client is not None:
            self._client.stop_channels()
            self._client = None
        if self._manager.has_kernel:
            self._manager.shutdown_kernel(now=True)
        for process in self._family:
            with contextlib.suppress(psutil.Error):
                process.kill()

    def _memory_mib(self) -> float:
        total = 0
        with contextlib.suppress(psutil.Error):
            self._family |= {self._process, *self._process.children(recursive=True)}
        for process in list(self._family):
            try:
                total += process.memory_info().rss
            except psutil.Error:
                self._family.discard(process)
        return total / 2**20

    def _fatal(self) -> str:
        """Why this kernel cannot go on, if it cannot."""
        if self._cancel.is_set():
            raise Cancelled
        if self._memory_mib() > self._limits.memory_mib:
            return f"passed the memory limit of {self._limits.memory_mib:g} MiB"
        return "" if self._manager.is_alive() else "crashed the kernel"

    def _listen(self, request: str, outcome: Outcome, awaited: set[str]) -> None:
        """Read messages for one polling interval, striking off what has arrived."""
        until = time.monotonic() + _POLL_SECONDS
        while awaited and (left := until - time.monotonic()) > 0:
            read = self._client.get_iopub_msg if "idle" in awaited else self._client.get_shell_msg
            try:
                message = read(timeout=left)
            except queue.Empty:
                return
            kind, content = message["msg_type"], message["content"]
            if message["parent_header"].get("msg_id") != request:
                continue
            if kind == "execute_reply":
                awaited.discard("reply")
                outcome.conclude(content)
                if any(item.get("source") == "ask_exit" for item in content.get("payload", ())):
                    outcome.stopped, self.alive = "shut down the kernel", False
            elif content.get("execution_state") == "idle":
                awaited.discard("idle")
            else:
                outcome.take(kind, content)

    def _excess(self, outcome: Outcome, elapsed: float, seconds: float) -> str:
        if outcome.output_size > self._limits.cell_output_mib * 2**20:
            return f"passed the output limit of {self._limits.cell_output_mib:g} MiB"
        return f"passed the time limit of {seconds:g} s" if elapsed > seconds else ""

    def run(self, source: str, seconds: float) -> Outcome:
        """Run a cell. Past a limit it is interrupted, and failing that the kernel is ended."""
        outcome, awaited = Outcome(), {"idle", "reply"}
        request = self._client.execute(
            source, user_expressions={"passed": _PASSED}, allow_stdin=False, stop_on_error=False
        )
        start, give_up = time.monotonic(), float("inf")
        while awaited and self.alive:
            self._listen(request, outcome, awaited)
            now = time.monotonic()
            if (cause := self._fatal()) or now > give_up:
                outcome.stopped, self.alive = outcome.stopped or cause, False
            elif awaited and not outcome.stopped:
                outcome.stopped = self._excess(outcome, now - start, seconds)
                if outcome.stopped:
                    self._manager.interrupt_kernel()
                    give_up = now + _GRACE_SECONDS
        if not self.alive:
            self.close()
        return outcome

    def run_aside(self, source: str, seconds: float) -> Outcome:
        """Run code without touching the notebook's names."""
        return self.run(f"__import__('builtins').exec({source!r}, {{}})", seconds)


class Runner(contextlib.AbstractContextManager["Runner"]):
    """Runs cells in order, and survives those that end the kernel."""

    def __init__(self, folder: Path, limits: Limits, cancel: threading.Event) -> None:
        self._folder, self._limits, self._cancel = folder, limits, cancel
        self._kernel: _Kernel | None = None
        self._history: list[str] = []
        self._deadline = time.monotonic() + limits.notebook_seconds

    def __exit__(self, *_: object) -> None:
        if self._kernel is not None:
            self._kernel.close()

    def _start(self, attempts: int = 3) -> _Kernel:
        try:
            return _Kernel(self._folder, self._limits, self._cancel)
        except (RuntimeError, OSError, psutil.Error) as error:
            if attempts > 1:  # two kernels that start together can pick the same port
                return self._start(attempts - 1)
            raise KernelError(f"no kernel would start ({error})") from error

    def _ready(self) -> _Kernel | None:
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
        kernel, seconds = self._ready(), self._limits.cell_seconds
        if kernel is None:
            limit = self._limits.notebook_seconds
            return Outcome(
                stopped=f"was not run: the notebook passed its time limit of {limit:g} s"
            )
        if is_test:
            cleared = kernel.run_aside(_FORGET_CHECKERS, max(seconds, 30))
            if cleared.stopped or cleared.error_name:
                return Outcome(stopped="could not load the checkers")
        outcome = kernel.run(source, seconds)
        checks = len(re.findall(r"""^check\(\s*["'][\w-]+/""", source, re.M)) * is_test
        if outcome.checks_passed < checks and not (outcome.stopped or outcome.error_name):
            outcome.stopped = "was kept from running its checks"
        if not outcome.stopped:
            self._history.append(source)
        return outcome
