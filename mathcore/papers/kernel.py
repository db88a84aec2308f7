"""Run notebooks on the interpreter that runs mathcore, whatever kernels are installed."""

import os
import site
from collections.abc import Callable, Mapping
from pathlib import Path

from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager, KernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellTimeoutError, DeadKernelError
from nbformat import NotebookNode

_CELL_SECONDS = 900


def _native_only() -> KernelSpecManager:
    # With no folders to search, "python3" can only mean this interpreter's ipykernel.
    return KernelSpecManager(kernel_dirs=[])


def kernel_manager() -> KernelManager:
    return KernelManager(kernel_name="python3", kernel_spec_manager=_native_only())


def search_path() -> dict[str, str]:
    """Make a kernel import this mathcore, even if another one is installed."""
    root = Path(__file__).resolve().parents[2]
    if root in (Path(folder).resolve() for folder in site.getsitepackages()):
        return {}
    return {"PYTHONPATH": os.pathsep.join(filter(None, [str(root), os.environ.get("PYTHONPATH")]))}


def execute(
    notebook: NotebookNode,
    folder: Path,
    environment: Mapping[str, str],
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> list[str]:
    """Run a notebook in place, in `folder` and past any errors, and return those errors."""
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    for cell in cells:
        cell.outputs, cell.execution_count = [], None
    client = NotebookClient(
        notebook,
        km=AsyncKernelManager(kernel_name="python3", kernel_spec_manager=_native_only()),
        allow_errors=True,
        record_timing=False,
        store_widget_state=False,
        timeout=_CELL_SECONDS,
        extra_arguments=["--HistoryManager.enabled=False", "--log-level=ERROR"],
        on_cell_executed=lambda cell, **_: progress(cell.execution_count or 0, len(cells)),
    )
    stopped = []
    try:
        env = {**os.environ, **search_path(), **environment}
        client.execute(cwd=str(folder), env=env, cleanup_kc=True)
    except (CellTimeoutError, DeadKernelError) as error:
        stopped = [f"the notebook stopped: {str(error).splitlines()[0]}"]
    return [
        f"cell {cell.execution_count}: {out.ename}: {out.evalue}"
        for cell in cells
        for out in cell.outputs
        if out.output_type == "error"
    ] + stopped
