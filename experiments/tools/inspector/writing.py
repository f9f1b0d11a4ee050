"""Write the inspector's page on request, for a result or a live network."""

import os
from pathlib import Path

from experiments.framework.inspector.page import render_inspector
from experiments.framework.inspector.subject import Subject
from experiments.framework.result import Result, inspected
from netsim.errors import ParameterError
from netsim.simulation.network import Network
from netsim.storage.files import free_path, write_text


def write_inspector(
    run: Result | Network, path: str | os.PathLike[str], *, overwrite: bool = False
) -> Path:
    """Write a self-contained page that shows the weights that reach and leave any cell.

    To stay under 20 MB it leaves out some stages, and then some cells, and says so at the top.

    Parameters
    ----------
    run
        A result, with any stages that it has stored, or a live network.
    path
        The ``.html`` file to write.
    overwrite
        Whether to replace a file that exists.
    """
    path = Path(path)
    check_path(path, overwrite=overwrite)
    if not isinstance(run, Result | Network):
        raise ParameterError(
            f"Expected a Result or a Network, but got {run!r}. Open a run with Result.load."
        )
    subject = inspected(run) if isinstance(run, Result) else Subject(run)
    write_text(path, render_inspector(subject)[0])
    return path


def check_path(path: Path, *, overwrite: bool) -> None:
    """Refuse a name that is not a page's, or that is taken."""
    if path.suffix.lower() not in (".html", ".htm"):
        raise ParameterError(f"The page cannot be called {path}. End its name in .html.")
    free_path(path, overwrite=overwrite)
