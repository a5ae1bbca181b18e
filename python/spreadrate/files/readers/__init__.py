"""Matrices, distances and databases, from files as people save them."""

from spreadrate.files.readers.compadre import Compadre, read_compadre
from spreadrate.files.readers.distances import Distances, read_distances
from spreadrate.files.readers.matrices import read_matrices, read_matrix
from spreadrate.files.readers.matrix import Matrix
from spreadrate.files.readers.split import split_matrix

__all__ = [
    "Compadre",
    "Distances",
    "Matrix",
    "read_compadre",
    "read_distances",
    "read_matrices",
    "read_matrix",
    "split_matrix",
]
