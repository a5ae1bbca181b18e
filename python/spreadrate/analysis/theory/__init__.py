"""The paper's theory of variability: what makes c* differ from the speed in the mean year."""

from spreadrate.analysis.theory.decomposition import Decomposition, decompose
from spreadrate.analysis.theory.rare_events import Jump, jump

__all__ = ["Decomposition", "Jump", "decompose", "jump"]
