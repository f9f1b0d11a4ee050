"""The command that repeats a run, or the reason why there is none."""

import shlex
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from experiments.framework import catalogue
from experiments.framework.base import ExperimentBase
from experiments.framework.origin import INPUT_MAP, parameters
from experiments.framework.run_file import Record
from experiments.framework.summary import MODIFIED, exact
from netsim.errors import ParameterError
from netsim.parameters import Parameters
from netsim.storage.hdf5 import RUN_FILE

LOADED_AS = "__loaded_as__"
"""The attribute in which the command line notes, on a user's class, the name that loads it."""

_USUAL = {"preset": "quick", "seed": 0, "engine": "fast"}


class Repetition(NamedTuple):
    """A `command` for a POSIX shell, which is empty if there is none, and what to say about it."""

    command: str
    sentences: list[str]


def repetition(
    record: Record, kind: type[ExperimentBase[Any]], edited: Callable[[], bool | None]
) -> Repetition:
    """Say how to repeat a run of the class `kind`.

    `edited` tells whether a script changed the model that the class builds, or None if that is not
    known. It can be slow, and is asked only if the answer matters.
    """
    summary = record.summary
    built_in = kind.name in catalogue.names() and catalogue.find(kind.name).experiment is kind
    if (name := kind.name if built_in else vars(kind).get(LOADED_AS)) is None:
        return _none(f"it was made in Python, by the class {kind.__name__}")
    try:
        settings = _settings(parameters(summary, kind), summary["preset"])
    except ParameterError:
        return _none(f"{kind.__name__} no longer takes its parameters")
    if settings is None:
        return _none("a parameter has a value that --set cannot give")
    if was_edited := (built_in and MODIFIED in summary["results"]) or edited():
        return _none("its network or its protocol was changed in Python")

    words = ["netsim", "run", name]
    for key, usual in _USUAL.items():
        words += [f"--{key}", str(summary[key])] if key == "seed" or summary[key] != usual else []
    for key, text in settings.items():
        words += ["--set", f"{key}={text}"]
    sentences = ["This command repeats the run, in a new folder."]
    if was_edited is None:
        sentences = [
            "This command gives the run's settings. It repeats the run unless a script edited the "
            "network, which the saved run does not record."
        ]
    if INPUT_MAP in record.maps:
        words += ["--map", RUN_FILE, "--variable", INPUT_MAP]
        sentences.append(
            f"Run it in the folder of this report: it takes the map from {RUN_FILE}, which holds "
            "it as it was after any filters."
        )
    if not built_in:
        sentences.append(f"The code of {kind.__name__} must be as it was.")
    elif record.recordings:
        sentences.append("It leaves out the recordings that a script added.")
    return Repetition(shlex.join(words), sentences)


def _none(reason: str) -> Repetition:
    return Repetition("", [f"No command repeats this run, since {reason}."])


def _settings(wanted: Parameters, preset: str) -> dict[str, str] | None:
    """Return the texts for ``--set`` that lead from the preset to `wanted`, or None if none do.

    One parameter may change the default of another, so each is left out only after a trial.
    """
    values = wanted.model_dump()

    def gives_wanted(given: Mapping[str, Any]) -> bool:
        try:
            return type(wanted).from_preset(preset, **given) == wanted
        except ParameterError:
            return False

    for name in list(values):
        if gives_wanted(others := {key: value for key, value in values.items() if key != name}):
            values = others
    texts = {name: exact(value).strip() for name, value in values.items()}
    return texts if gives_wanted(texts) else None
