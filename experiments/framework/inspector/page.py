"""The inspector: one HTML file on which a click on a cell shows its synapses."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from experiments.framework.inspector.encoding import packed, packed_map, packed_sheet
from experiments.framework.inspector.layers import Layer, Strides, every_nth
from experiments.framework.inspector.recorded import Recorded
from experiments.framework.inspector.subject import Subject
from experiments.framework.report import render
from netsim.arrays import Array
from populations.inspection.columns import preferences

BUDGET_BYTES = 14_000_000
"""Of raw numbers. Base64 adds a third, which keeps the page under 20 MB."""

_FEWEST_STAGES = 5  # rather than fewer stages than this, fewer cells are kept
_SPARSER = 4  # how many times the map's stride that of other sheets may be
_RECORDINGS_SHARE = 0.15  # of the budget, at most


def render_inspector(subject: Subject) -> tuple[str, list[str]]:
    """Return the page, and its sentences on what it leaves out."""
    circuit = subject.circuit
    layers = [
        Layer(part, _weight_stages(subject, name)) for name, part in circuit.projections.items()
    ]
    times, maps = _stages(subject, layers)
    recorded = Recorded(subject.recordings, int(_RECORDINGS_SHARE * BUDGET_BYTES))
    bytes_per_map = 8 * subject.sheet.size if len(maps) > 1 else 0
    strides, kept = _fit(subject, layers, len(times), bytes_per_map, BUDGET_BYTES - recorded.size)
    maps = [maps[stage] for stage in kept] if len(maps) > 1 else maps
    notes = [
        *_subsampling(layers, strides, kept.size, len(times)),
        *recorded.notes,
        *_caveats(layers, kept.size),
    ]
    data = {
        "populations": _populations(subject, maps, layers, strides),
        "times": [times[stage] for stage in kept],
        "timeUnit": subject.time_unit,
        "layers": [layer.encode(strides, kept) for layer in layers],
        "recordings": recorded.encoded,
    }
    words = {"title": subject.title, "notes": notes, "circuit": circuit}
    return render("inspector/page.html", data=data, **words), notes


def _populations(
    subject: Subject, maps: Sequence[Array], layers: Sequence[Layer], strides: Strides
) -> list[dict[str, Any]]:
    """Describe each population, and first the cortex, which has the `maps`."""
    if subject.cortex is None:  # a map, and no cells to go with it
        own = [packed_map(z) for z in maps]
        return [{"name": "map", "perSite": 1, "maps": own, **packed_sheet(subject.sheet)}]
    thinned, found = _thinned(layers, strides), []
    for part in sorted(subject.circuit.populations.values(), key=lambda x: x is not subject.cortex):
        fixed = [preferences(part)] if part.orientation_map else []
        held = every_nth(part.sheet, strides[part.name])
        found.append(
            {
                "name": part.name,
                "perSite": part.neurons_per_site,
                "maps": [packed_map(z) for z in (maps if part is subject.cortex else fixed)],
                "held": packed(held, "uint8") if part.name in thinned else None,
                **packed_sheet(part.sheet),
            }
        )
    return found


def _weight_stages(subject: Subject, name: str) -> Array | None:
    weights = subject.stages.get(f"{name}/w")
    needed = (len(subject.stages.get("time", ())), subject.circuit.projections[name].count)
    return weights if weights is not None and weights.shape == needed else None


def _stages(subject: Subject, layers: Sequence[Layer]) -> tuple[list[float | None], list[Array]]:
    """Return the time of each stage, and its map or else one for all, or none.

    If the network is not as the last stage left it, a stage without a time stands for its state.
    """
    times = np.asarray(subject.stages.get("time", ()), float).tolist()
    final = [] if subject.orientation_map is None else [subject.orientation_map.cells]
    maps = list(subject.stages.get("z", ()))
    if np.shape(maps) != (len(times), subject.sheet.size):
        maps = []
    if not times or any(_moved_on(layer) for layer in layers):
        times, maps = [*times, None], maps and maps + (final or maps[-1:])
    return times, maps or final


def _moved_on(layer: Layer) -> bool:
    if layer.stages is None:
        return False
    return not np.array_equal(layer.stages[-1], layer.projection.select()["w"].astype(np.float32))


def _fit(
    subject: Subject, layers: Sequence[Layer], stages: int, bytes_per_map: int, budget: int
) -> tuple[Strides, Array]:
    """Choose the cells and the stages that fit into the budget.

    The cells of the map's lattice come first, then the stages, and then the cells of other sheets.
    """
    sheets = {name: part.sheet for name, part in subject.circuit.populations.items()}
    is_near = {name: sheet.same_lattice(subject.sheet) for name, sheet in sheets.items()}
    longest = max((max(sheet.shape) for sheet in sheets.values()), default=1)

    def strides(near: int, far: int) -> Strides:
        return {name: near if is_near[name] else far for name in sheets}

    def fits(near: int, far: int, count: int) -> bool:
        weights = sum(layer.size(strides(near, far), count) for layer in layers)
        return weights + count * bytes_per_map <= budget

    fewest = min(stages, _FEWEST_STAGES)
    near = next((n for n in range(1, longest) if fits(n, n * _SPARSER, fewest)), longest)
    far = near * _SPARSER
    count = next((count for count in range(stages, 1, -1) if fits(near, far, count)), 1)
    far = next((n for n in range(1, far) if fits(near, n, count)), far)
    # Counting back from the end keeps the last stage, however few there are.
    return strides(near, far), np.linspace(stages - 1, 0, count).round().astype(int)[::-1]


def _thinned(layers: Sequence[Layer], strides: Strides) -> list[str]:
    """Name the populations for some of whose cells the page lacks synapses."""
    return sorted({name for layer in layers if layer.is_thinned(strides) for name in layer.ends})


def _subsampling(layers: Sequence[Layer], strides: Strides, kept: int, stages: int) -> list[str]:
    notes, thinned = [], _thinned(layers, strides)
    for stride in sorted({strides[name] for name in thinned}):
        names = ", ".join(name for name in thinned if strides[name] == stride)
        notes.append(
            f"Subsampled to keep the page small: of {names}, it holds the cells in one row and "
            f"column in {stride}. A click picks the nearest; netsim inspect --cell shows any cell."
        )
    if kept < stages:
        notes.append(f"Subsampled to keep the page small: it holds {kept} of {stages} stages.")
    return notes


def _caveats(layers: Sequence[Layer], stages: int) -> list[str]:
    """Say what a reader could otherwise get wrong about the weights."""
    notes = []
    unstaged = [x.projection.name for x in layers if x.projection.rule and x.stages is None]
    if unstaged and stages > 1:
        notes.append(
            f"The run stores no stages of {', '.join(unstaged)}: the final weights show throughout."
        )
    ends = [end for layer in layers for end in (layer.projection.source, layer.projection.target)]
    if any(end.neurons_per_site > 1 for end in ends):
        notes.append(
            "Cells here hold several neurons. A weight is the sum over the source cell's neurons "
            "and the mean over the target cell's."
        )
    return notes
