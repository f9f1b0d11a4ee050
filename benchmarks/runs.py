"""What long runs cost: the memory of a recording, and the time of a checkpoint."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.harness import Row, best_time, peak_memory, show
from experiments import RingAttractor
from experiments.framework.checkpoint import DEFAULT_INTERVAL, Checkpoint

CELLS, STEPS = 64**2, 10_000

RECORD = """
import brian2, h5py, numpy as np
from netsim import Network, Recording, Sheet
from populations import RatePopulation
v1 = RatePopulation(Sheet(64), tau=brian2.second)
v1.group.drive = np.arange(v1.size)
monitor = {monitor}
Network(v1, monitor).run({steps} * brian2.ms)
{save}
"""


def recorded(path: Path, steps: int, *, on_disk: bool) -> float:
    """Record every cell in a fresh process, and return its peak memory. `path` gets samples."""
    if on_disk:
        monitor = "Recording(v1.group, 'rate')"
        save = f"monitor.save({str(path.with_suffix('.h5'))!r}, overwrite=True)\n"
        save += f"kept = h5py.File({str(path.with_suffix('.h5'))!r})['values'][::100]"
    else:
        monitor, save = (
            "brian2.StateMonitor(v1.group, 'rate', True)",
            "kept = monitor.rate.T[::100]",
        )
    save += f"\nnp.save({str(path)!r}, kept)"
    return peak_memory(RECORD.format(monitor=monitor, steps=steps, save=save))


def checkpoint_cost(folder: Path) -> Row:
    """Time one checkpoint of edited synapses, and compare what comes back."""
    network, other = RingAttractor().network, RingAttractor().network
    weights = network["lateral"].synapses.w
    weights[:] = np.random.default_rng(0).normal(size=len(weights[:]))
    checkpoint = Checkpoint.new(folder, {}, {}, DEFAULT_INTERVAL)
    seconds = best_time(lambda: checkpoint.save(0, "steps", 1, 1, {}, network))
    checkpoint.load(0, "steps", 1, None, other)
    error = np.abs(other["lateral"].synapses.w[:] - weights[:]).max()
    name = f"Checkpoint of {len(weights[:]):,} synapses"
    return Row(name, seconds, None, "s", DEFAULT_INTERVAL / 100, error, tolerance=0)


def measure() -> Iterator[Row]:
    """Compare a recording with a ``StateMonitor`` and with a shorter one; time a checkpoint."""
    with tempfile.TemporaryDirectory() as name:
        ours, theirs = Path(name, "ours.npy"), Path(name, "theirs.npy")
        short = recorded(ours, STEPS // 10, on_disk=True)
        long = recorded(ours, STEPS, on_disk=True)
        baseline = recorded(theirs, STEPS, on_disk=False)
        error = np.abs(np.load(ours) - np.load(theirs)).max()
        size = f"{8 * CELLS * STEPS / 1e6:.0f} MB"
        yield Row(f"Peak memory, recording {size}", long, baseline, "MB", None, error, tolerance=0)
        yield Row("Memory beyond a recording a tenth as long", max(long - short, 0), None, "MB", 20)
        yield checkpoint_cost(Path(name))


if __name__ == "__main__":
    sys.exit(not show(measure()))
