"""The experiment that the user names on the command line: a built-in one, or their own."""

import importlib
import runpy
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from experiments.framework import catalogue
from netsim.checks import one_of
from netsim.errors import NetsimError, ParameterError
from netsim.parameters import Parameters

if TYPE_CHECKING:
    from experiments.framework.experiment import Experiment
    from netsim.maps.orientation_map import OrientationMap


class OwnEntry:
    """A user's class, which answers as an entry of the catalogue does."""

    def __init__(self, name: str) -> None:
        self.experiment = _load(name)
        self.parameters = self.experiment.parameters_type

    def predict(
        self, parameters: Parameters, seed: int, orientation_map: "OrientationMap | None"
    ) -> dict[str, Any]:
        """Return the theory's predictions, without simulating."""
        return self.experiment(orientation_map, seed=seed, **dict(parameters)).predict()


def is_own(name: str) -> bool:
    """Say whether `name` is meant as ``FILE.py:Class`` or ``MODULE:Class``."""
    return ":" in name or name.endswith(".py")


def find_entry(name: str) -> catalogue.Entry | OwnEntry:
    """Return the experiment called `name`. Only a user's own is imported for that."""
    return OwnEntry(name) if is_own(name) else catalogue.find(name)


def named_class(name: str | None) -> "type[Experiment[Any]] | None":
    """Return the class that ``--experiment`` names, if it is given."""
    return None if name is None else find_entry(name).experiment


def _load(name: str) -> "type[Experiment[Any]]":
    """Import the class that the user names, finding modules as ``python`` itself would."""
    from experiments.framework.experiment import Experiment
    from experiments.framework.repeating import LOADED_AS

    source, _, wanted = (f"{name}:" if name.endswith(".py") else name).rpartition(":")
    is_file = source.endswith(".py")
    sys.path.append(str(Path(source).absolute().parent if is_file else Path.cwd()))
    try:
        found = runpy.run_path(source) if is_file else vars(importlib.import_module(source))
    except NetsimError:
        raise
    except Exception as error:  # the user's code may fail in any way
        raise ParameterError(f"Cannot load {source}: {error!r}. Check it with python.") from error
    classes = {key: item for key, item in found.items() if isinstance(item, type)}
    names = [key for key, item in classes.items() if Experiment in item.__mro__[1:]]
    if not names:
        raise ParameterError(f"{source} has no subclass of Experiment. netsim new writes one.")
    if not wanted:
        raise ParameterError(f"Name the class too, as in {source}:{names[-1]}.")
    chosen: Any = classes[one_of("experiment", wanted, names)]
    missing = [key for key in ("name", "parameters_type") if not hasattr(chosen, key)]
    if missing := missing + sorted(chosen.__abstractmethods__):
        raise ParameterError(
            f"{wanted} does not define {' or '.join(missing)}. netsim new writes an example."
        )
    setattr(chosen, LOADED_AS, f"{Path(source).absolute() if is_file else source}:{wanted}")
    return chosen
