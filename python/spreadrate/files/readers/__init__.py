"""Matrices, distances and databases, from files as people save them."""

from spreadrate.files.readers.distances import Distances, read_distances

__all__ = ["Distances", "read_distances"]
