from .engine.brian.steps import declare
from .errors import (
    DivergenceError,
    MapWarning,
    MemoryLimitError,
    NetsimError,
    ParameterError,
    StorageError,
)
from .events.reading import load_events
from .events.stack import Events
from .field import Field
from .fitting import Fit, fit
from .maps.animation import save_animation
from .maps.direction_map import DirectionMap
from .maps.files.reading import load_map
from .maps.measures.pinwheels import Pinwheels, find_pinwheels
from .maps.measures.spacing import column_spacing, pinwheel_density
from .maps.measures.statistics import MapStatistics
from .maps.measures.topography import joint_histogram, rotation_test, topographic_coupling
from .maps.orientation_map import OrientationMap
from .maps.synthetic import synthetic_map
from .parameters import Parameters, parameter
from .printing.saving import save_figure
from .sheet import Sheet
from .simulation.batches.result import Batch
from .simulation.network import Network
from .simulation.parts import Part, Step
from .simulation.recording import Recording
from .simulation.settings import Setting
from .weights.kernels import CentreSurround, Disc, Gaussian, Kernel
from .weights.pairs import Pairs
from .weights.recipes import LowRank
from .weights.wiring import InDegree, Probability

__all__ = [
    "Batch",
    "CentreSurround",
    "DirectionMap",
    "Disc",
    "DivergenceError",
    "Events",
    "Field",
    "Fit",
    "Gaussian",
    "InDegree",
    "Kernel",
    "LowRank",
    "MapStatistics",
    "MapWarning",
    "MemoryLimitError",
    "NetsimError",
    "Network",
    "OrientationMap",
    "Pairs",
    "ParameterError",
    "Parameters",
    "Part",
    "Pinwheels",
    "Probability",
    "Recording",
    "Setting",
    "Sheet",
    "Step",
    "StorageError",
    "column_spacing",
    "declare",
    "find_pinwheels",
    "fit",
    "joint_histogram",
    "load_events",
    "load_map",
    "parameter",
    "pinwheel_density",
    "rotation_test",
    "save_animation",
    "save_figure",
    "synthetic_map",
    "topographic_coupling",
]
