"""Builders that turn vital rates and random parameters into a `Model`."""

from spreadrate.model.builders.continuous import continuous_model
from spreadrate.model.builders.flow import Flow
from spreadrate.model.builders.mesh import Mesh
from spreadrate.model.builders.year_types import crossed_model, two_state

__all__ = ["Flow", "Mesh", "continuous_model", "crossed_model", "two_state"]
