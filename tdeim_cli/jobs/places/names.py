"""What the places are called, and where they lie."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...formats.access.encoding import Encoding
from ...formats.access.metadata import Coordinate, Metadata
from ...formats.arrays.cf import measure_names
from ...formats.saved.sensors_file import ChosenPlaces

MOST_NAMED = 8  # A message names no more places, to stay short.


def grid_of(metadata: Metadata) -> tuple[int, ...]:
    """Return the shape of the places, or () if the input was not cut into cycles by us."""
    return metadata.folding.grid if metadata.folding else ()


def grid_dims(metadata: Metadata) -> tuple[str, ...]:
    """Return the names of the axes along which a field's places lie, or () if there are none."""
    if metadata.field is None or metadata.folding is None or metadata.time_dim is None:
        return ()
    return tuple(dim for dim in metadata.field.used_dims if dim != metadata.time_dim)


def place_coordinates(metadata: Metadata) -> dict[str, Coordinate]:
    """Return those of a field's coordinates that locate its places, unpacked and in their shape."""
    dims = grid_dims(metadata)
    grid = grid_of(metadata)
    if metadata.field is None or len(set(dims)) != len(grid):
        return {}
    size_of = dict(zip(dims, grid, strict=True))
    located = {}
    for name, coordinate in metadata.field.coordinates.items():
        if name in measure_names(metadata.field.attributes or {}):  # A cell's area locates nothing.
            continue
        fitting_shape = tuple(size_of.get(dim) for dim in coordinate.dims)
        if coordinate.dims and coordinate.values.shape == fitting_shape:
            located[name] = replace(coordinate, values=_of_each_cell(coordinate, dims, grid))
    return located


def _of_each_cell(coordinate: Coordinate, dims: tuple[str, ...], grid: tuple[int, ...]) -> Array:
    """Return a coordinate's unpacked values in the shape of a grid that has these axes."""
    values = coordinate.values
    if not values.dtype.hasobject:
        values = np.ma.getdata(Encoding.of(coordinate.attributes).apply(values))
    own_order = [coordinate.dims.index(dim) for dim in dims if dim in coordinate.dims]
    other_axes = tuple(axis for axis, dim in enumerate(dims) if dim not in coordinate.dims)
    return np.broadcast_to(np.expand_dims(values.transpose(own_order), other_axes), grid)


def station_labels(metadata: Metadata) -> list[Any]:
    """Return the coordinate of a field that has one axis of places, or else []."""
    dims = grid_dims(metadata)
    coordinate = place_coordinates(metadata).get(dims[0]) if len(dims) == 1 else None
    return coordinate.values.tolist() if coordinate else []


def station_ids(metadata: Metadata) -> list[Any]:
    """Return `station_labels` if those tell the places apart, or else []."""
    labels = station_labels(metadata)
    return labels if len(set(labels)) == len(labels) else []


def given_names(metadata: Metadata) -> list[str]:
    """Return the names that a table or a field gives its places, or [] if they go by index."""
    if metadata.places:
        return list(metadata.places)
    ids = station_ids(metadata)
    names = list(map(str, ids))
    are_positions = any(isinstance(label, float) for label in ids)  # such as depths
    could_be_indices = set(names) & indices_as_text(len(names))
    return [] if are_positions or could_be_indices else names


def indices_as_text(places: int) -> set[str]:
    """Return the indices of so many places, as a header or a flag would have them."""
    return set(map(str, range(places)))


def names_of(metadata: Metadata, places: Sequence[int]) -> list[str]:
    """Return the names of some places. Those without a name go by their index."""
    names = given_names(metadata)
    return [names[place] if names else str(place) for place in places]


def labels_of(chosen: ChosenPlaces) -> list[Any]:
    """Return what a caller in Python calls each place: its own label, or else its name."""
    return list(chosen.labels or names_of(chosen.metadata, range(len(chosen.model.mean))))


def chosen_labels(chosen: ChosenPlaces) -> list[Any]:
    """Return the labels of the chosen places, in the order of their picking."""
    labels = labels_of(chosen)
    return [labels[row] for row in chosen.model.rows]


def chosen_names(chosen: ChosenPlaces) -> list[str]:
    """Return those labels as text."""
    return list(map(str, chosen_labels(chosen)))


def descriptions(metadata: Metadata, places: Sequence[int]) -> list[str]:
    """Return places as a person would find them: by name, or like "57 at lat 41.5, lon -9"."""
    names = names_of(metadata, places)
    if given_names(metadata):
        return names
    coordinates = place_coordinates(metadata)
    described = []
    for name, place in zip(names, places, strict=True):
        position = _position(metadata, coordinates, place)
        described.append(f"{name} at {position}" if position else name)
    return described


def _position(metadata: Metadata, coordinates: dict[str, Coordinate], place: int) -> str:
    """Return a place's coordinates as text, or its indices on a grid that has none."""
    grid = grid_of(metadata)
    if not coordinates:
        return str(tuple(map(int, np.unravel_index(place, grid)))) if len(grid) > 1 else ""
    parts = []
    for name, coordinate in coordinates.items():
        value = coordinate.values.flat[place]
        parts.append(f"{name} {value:.7g}" if isinstance(value, np.floating) else f"{name} {value}")
    return ", ".join(parts)


def units_of(metadata: Metadata) -> str:
    """Return the units that a field declares for its values, or ""."""
    attributes = metadata.field.attributes if metadata.field else None
    units = str((attributes or {}).get("units", "")).strip()
    return "" if units == "1" else units  # That is CF's way to write a plain number.


def short_list(texts: Sequence[str]) -> str:
    """Return some places for a message, or the first few of many."""
    # A description may have commas of its own.
    separator = "; " if any("," in text for text in texts) else ", "
    more = f" and {len(texts) - MOST_NAMED:,} more" if len(texts) > MOST_NAMED else ""
    return separator.join(texts[:MOST_NAMED]) + more
