"""The matrices among the objects of an R, MATLAB or NumPy file."""

import functools
import re
from collections.abc import Callable, Sequence

from spreadrate._checks import check_state_count, float_array
from spreadrate.errors import ModelError, quoted_list
from spreadrate.files.readers.grid import Grid
from spreadrate.files.readers.matrix import Found, Matrix, labelled_matrix
from spreadrate.files.readers.names import is_summary, split_part
from spreadrate.files.readers.objects import Array, Frame, Group, chosen_leaves
from spreadrate.files.readers.options import Options, refuse_unused


def find_in_objects(
    root: Array | Group,
    place: str,
    options: Options,
    find_in_grid: Callable[[Grid, Options], list[Found]],
) -> list[Found]:
    """Every square array under the chosen objects, or if there is none, their data frames."""
    leaves = chosen_leaves(root, options.object, place)
    arrays = [(path, leaf) for path, leaf in leaves if isinstance(leaf, Array) and _fits(leaf)]
    # MATLAB stores every number as a 1 by 1 matrix.
    arrays = [(path, leaf) for path, leaf in arrays if leaf.values.size > 1] or arrays
    frames = [(path, leaf) for path, leaf in leaves if isinstance(leaf, Frame)]
    chosen: Sequence[tuple[tuple[str, ...], Array | Frame]] = arrays or frames
    if not chosen:
        shapes = (f"{'$'.join(path)} {leaf.values.shape}".strip() for path, leaf in leaves)
        raise ModelError(
            f"{place}: it holds no square matrix. Its arrays are: {quoted_list(shapes) or 'none'}."
        )
    if isinstance(root, Group) and root.is_workspace and not options.object:
        _check_one_series(list(dict.fromkeys(path[0] for path, _ in chosen)), place, options)
    found = []
    for path, leaf in chosen:
        where = f'{place}, object "{"$".join(path)}"' if path else place
        if isinstance(leaf, Frame):
            inside = find_in_grid(leaf.grid(where), options)
        else:
            refuse_unused(options, place, "where", "year_column")
            inside = _slices(leaf, where, options)
        found += [Found(path + each.path, each.read, each.part) for each in inside]
    return found


def _fits(array: Array) -> bool:
    shape = array.values.shape
    return len(shape) in (2, 3) and all(shape) and shape[1] in (shape[0], *shape[2:])


def _check_one_series(names: list[str], place: str, options: Options) -> None:
    """Refuse separate variables, unless their names differ only by a number or by the part."""
    years = [(split_part(name) or ("", name))[1] for name in names if not is_summary(name)]
    if len({re.sub(r"\d+", "0", year) for year in years}) > 1 and options.part is None:
        raise ModelError(
            f"{place}: the matrices could be in {quoted_list(names)}.\n"
            "Set the option object to the one that you mean, or to a list with one for each year."
        )


def _slices(array: Array, place: str, options: Options) -> list[Found]:
    values = array.values
    labels = [*array.labels, None, None, None][: values.ndim]
    if values.ndim == 2:
        return [Found((), functools.partial(_read, Array(values, labels), place, options))]
    axis = _year_axis(values.shape, labels, place, options)
    names = labels.pop(axis) or [str(i + 1) for i in range(values.shape[axis])]
    return [
        Found(
            (name,),
            functools.partial(
                _read, Array(values.take(i, axis), labels), f"{place}, {name}", options
            ),
        )
        for i, name in enumerate(names)
    ]


def _year_axis(
    shape: tuple[int, ...], labels: Sequence[Sequence[str] | None], place: str, options: Options
) -> int:
    square = {"first": shape[1] == shape[2], "last": shape[0] == shape[1]}
    choices = [name for name in square if square[name] and options.year_axis in (None, name)]
    first, middle, last = (set(side or ()) for side in labels)
    if len(choices) == 2 and middle and (first == middle) != (middle == last):
        choices = ["last" if first == middle else "first"]
    if len(choices) != 1:
        problem = "could be its first axis or its last" if choices else "cannot be on that axis"
        raise ModelError(
            f"{place}: the shape is {shape}, so the years {problem}.\n"
            'Set the option year_axis to "first" (usual in NumPy) or "last" (R and MATLAB).'
        )
    return 0 if choices == ["first"] else 2


def _read(array: Array, place: str, options: Options) -> Matrix:
    check_state_count(len(array.values), place)
    rows, columns = (side and [(name or "").strip() for name in side] for side in array.labels)
    return labelled_matrix(float_array(array.values, place), rows, columns, place, options)
