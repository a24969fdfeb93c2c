"""What a plan will yield, found by simulating it before any specimen is cut."""

from planner.study.campaign import Stage, simulate
from planner.study.comparison import Row, study, summarise
from planner.study.materials import FieldMaterial, Material, Specimen, assumed_field, materials_like
from planner.study.result import StudyResult, run_study
from planner.study.trials import Trial, run_trials

__all__ = [
    "FieldMaterial",
    "Material",
    "Row",
    "Specimen",
    "Stage",
    "StudyResult",
    "Trial",
    "assumed_field",
    "materials_like",
    "run_study",
    "run_trials",
    "simulate",
    "study",
    "summarise",
]
