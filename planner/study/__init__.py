"""What a plan will yield, found by simulating it before any specimen is cut."""

from planner.study.campaign import Stage, simulate
from planner.study.comparison import Row, Trial, run_trials, study, summarise
from planner.study.materials import FieldMaterial, Material, Specimen, assumed_field, materials_like

__all__ = [
    "FieldMaterial",
    "Material",
    "Row",
    "Specimen",
    "Stage",
    "Trial",
    "assumed_field",
    "materials_like",
    "run_trials",
    "simulate",
    "study",
    "summarise",
]
