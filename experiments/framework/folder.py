"""The folder that a run is saved in, and the right to write there."""

import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import takewhile
from pathlib import Path

from experiments.framework.locking import locked
from netsim.errors import StorageError
from netsim.storage.files import remove_temporaries, spare_inputs
from netsim.storage.hdf5 import RUN_FILE

SUMMARY_FILE = "summary.json"
REPORT_FILE = "report.html"
FIGURES_FOLDER = "figures"
INSPECTOR_FILE = "inspect.html"


@contextmanager
def writing_to(
    folder: Path, names: Iterable[str] = (), *, overwrite: bool = False
) -> Iterator[None]:
    """Be the only writer in `folder`, which is created, and removed again if it stays empty.

    Raises
    ------
    StorageError
        If the folder cannot be written to, is in use, or holds one of the files `names` while
        `overwrite` is false.
    """
    with ExitStack() as stack:
        try:
            lineage = (folder.absolute(), *folder.absolute().parents)
            for new in reversed(list(takewhile(lambda path: not path.exists(), lineage))):
                stack.callback(_remove, new)
                new.mkdir(exist_ok=True)
            with tempfile.TemporaryFile(dir=folder, buffering=0) as probe:
                probe.write(b"\0")
            stack.enter_context(locked(folder))
            remove_temporaries(folder)
        except StorageError:
            raise
        except OSError as error:
            raise StorageError(
                f"Cannot write to the folder {folder}: {error.strerror or error}. Choose another."
            ) from error
        if not overwrite:
            refuse_existing(folder, names)
        yield


def holds(folder: Path, name: str) -> bool:
    """Say whether `folder` has something of this name, as far as it can be looked into."""
    return os.path.lexists(folder / name)


def refuse_existing(folder: Path, names: Iterable[str]) -> None:
    """Raise `StorageError` if `folder` holds any of these files."""
    for name in names:
        if holds(folder, name):
            raise StorageError(
                f"{folder} already holds {name}. Choose another folder, or replace it with "
                "--overwrite (overwrite=True in Python)."
            )


def refuse_inputs(folder: Path, names: Iterable[str], inputs: Iterable[Path]) -> None:
    """Raise `StorageError` if one of these files in `folder` is among the files or runs read."""
    read = [file for path in inputs for file in (path, path / RUN_FILE)]
    spare_inputs([folder / name for name in names], read)


def run_files(figures: Iterable[str]) -> list[str]:
    """Name the files of a finished run."""
    return [
        RUN_FILE,
        SUMMARY_FILE,
        REPORT_FILE,
        INSPECTOR_FILE,
        *(f"{figure}.png" for figure in figures),
    ]


def _remove(folder: Path) -> None:
    """Delete a folder if it is empty."""
    with suppress(OSError):
        folder.rmdir()
