"""Predator-prey dynamics on habitat patches. The names below are the whole public interface."""

from .analysis.attractors.search import find_attractors
from .analysis.bifurcations.diagram import bifurcation_diagram
from .analysis.bifurcations.orbit_diagram import orbit_diagram
from .analysis.curves.find import bifurcation_curves
from .analysis.equilibria.find import find_equilibria
from .analysis.fitting.fit import fit
from .analysis.long_run.verdict import long_run
from .analysis.maps.sweep import sweep
from .analysis.risk.ensemble import simulate_ensemble
from .analysis.saving import save_model
from .analysis.trajectory import simulate
from .launch import dashboard
from .model.define import define_model
from .model.errors import ModelError
from .model.files.loading import load_model
from .model.networks.builder import patch_network

__all__ = [
    "ModelError",
    "bifurcation_curves",
    "bifurcation_diagram",
    "dashboard",
    "define_model",
    "find_attractors",
    "find_equilibria",
    "fit",
    "load_model",
    "long_run",
    "orbit_diagram",
    "patch_network",
    "save_model",
    "simulate",
    "simulate_ensemble",
    "sweep",
]
