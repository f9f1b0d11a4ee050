from .arbor_competition.protocol import ArborCompetition
from .ei_ring.protocol import EIRing
from .elastic_net.protocol import ElasticNet
from .framework.account import Account, Measure
from .framework.experiment import Experiment, Outcome
from .framework.result import Plate, Result
from .framework.run import Run
from .gcal.protocol import GCAL
from .joint_rotation.protocol import JointRotation
from .ring_attractor.protocol import RingAttractor
from .spontaneous_patterns.protocol import SpontaneousPatterns
from .stdp_fields.protocol import STDPFields
from .surround_suppression.protocol import SurroundSuppression
from .tools.comparing.comparison import Comparison, compare
from .tools.fitting.result import FitResult
from .tools.fitting.running import fit_experiment
from .tools.inspector.writing import write_inspector
from .tools.sweeps.result import SweepResult
from .tools.sweeps.running import sweep
from .yuille_maps.protocol import YuilleMaps

__all__ = [
    "GCAL",
    "Account",
    "ArborCompetition",
    "Comparison",
    "EIRing",
    "ElasticNet",
    "Experiment",
    "FitResult",
    "JointRotation",
    "Measure",
    "Outcome",
    "Plate",
    "Result",
    "RingAttractor",
    "Run",
    "STDPFields",
    "SpontaneousPatterns",
    "SurroundSuppression",
    "SweepResult",
    "YuilleMaps",
    "compare",
    "fit_experiment",
    "sweep",
    "write_inspector",
]
