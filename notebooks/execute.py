"""Execute the notebooks with this interpreter, and store their outputs.

A notebook fails if a cell raises an error or prints a warning. The figure of the cell that is
tagged "readme" is also written to docs/blocking.png.
"""

import argparse
import base64
import sys
import tempfile
from pathlib import Path

import nbformat
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError

FOLDER = Path(__file__).parent
FIGURE = FOLDER.parent / "docs" / "blocking.png"
_METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python"},
}


class CellWarningError(Exception):
    """A cell wrote to standard error."""


def executed(path: Path) -> nbformat.NotebookNode:
    """The notebook with new outputs, and with no trace of when or where it ran."""
    notebook = nbformat.read(path, as_version=4)
    # With no folder of kernels to search, "python3" is the running interpreter.
    kernels = KernelSpecManager(kernel_dirs=[])
    manager = AsyncKernelManager(kernel_name="python3", kernel_spec_manager=kernels)
    client = NotebookClient(notebook, manager, timeout=600, record_timing=False)
    client.coalesce_streams = True
    with tempfile.TemporaryDirectory() as sockets:
        if sys.platform != "win32":  # the kernel warns of unencrypted TCP
            manager.transport, manager.ip = "ipc", f"{sockets}/kernel"
        client.execute(cwd=path.parent, cleanup_kc=True)
    for cell in notebook.cells:
        cell.metadata = {key: cell.metadata[key] for key in cell.metadata.keys() & {"tags"}}
        for output in cell.get("outputs", []):
            if output.get("name") == "stderr":
                raise CellWarningError(f"a cell wrote to standard error:\n{output.text}")
    notebook.metadata = nbformat.from_dict(_METADATA)
    return notebook


def store(notebook: nbformat.NotebookNode, path: Path) -> None:
    nbformat.write(notebook, path)
    for cell in notebook.cells:
        if "readme" in cell.metadata.get("tags", []):
            FIGURE.write_bytes(base64.b64decode(cell.outputs[0].data["image/png"]))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebooks", nargs="*", type=Path, help="by default, all in this folder")
    parser.add_argument("--check", action="store_true", help="execute them and write nothing")
    arguments = parser.parse_args()
    status = 0
    for path in arguments.notebooks or sorted(FOLDER.glob("*.ipynb")):
        try:
            notebook = executed(path)
        except (CellExecutionError, CellTimeoutError, CellWarningError, OSError) as error:
            print(f"{path.name}: FAILED\n{error}", file=sys.stderr)
            status = 1
            continue
        if not arguments.check:
            store(notebook, path)
        print(f"{path.name}: {'runs' if arguments.check else 'written'}")
    return status


if __name__ == "__main__":
    sys.exit(main())
