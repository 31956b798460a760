"""`td.select`: choose places from an array, a DataFrame or a DataArray that is in memory."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

from ...base.checks import is_instance_of
from ...base.errors import InputError
from ...base.notes import note
from ...formats.access.metadata import Metadata
from ...formats.access.options import ReadOptions, parse_read_options
from ...formats.access.source import Source
from ...formats.folding import fold_by_period
from ...formats.saved.sensors_file import ChosenPlaces
from ...sensors.request import Arguments
from .choosing import choose_from_source, choose_from_tensor
from .labelled import is_record_array, refuse_other_containers, remedy_for
from .names import short_list, station_ids
from .python_terms import in_python_terms


def select_data(x: Any, arguments: Arguments, period: int | str | None) -> ChosenPlaces:
    """Return the places that `td.select` does."""
    with in_python_terms(remedy_for(x)):
        refuse_other_containers(x)
        options = parse_read_options(period=period)
        if is_instance_of(x, "pandas", "DataFrame") and _is_table(x, options):
            return _select_from_frame(x, arguments, options)
        if is_record_array(x):
            return _select_from_data_array(x, arguments, options)
        if period is not None:
            raise InputError(
                "period is for a DataFrame, or a DataArray with an axis of time. Give an array as "
                "places × cycles × period."
            )
        return ChosenPlaces(choose_from_tensor(x, Metadata(), arguments))


def _is_table(frame: Any, options: ReadOptions) -> bool:
    """Return whether a DataFrame has a row for each time. Otherwise it is a plain matrix."""
    from ...formats.tabular.data_frame import has_times

    if options.period or has_times(frame):
        return True
    if frame.columns.inferred_type == "string" and frame.index.inferred_type == "integer":
        note(
            "The DataFrame has no times as its index, so its rows are taken as the places. If its "
            "columns are, give it such an index, or give period."
        )
    return False


def _select_from_frame(frame: Any, arguments: Arguments, options: ReadOptions) -> ChosenPlaces:
    """Choose among the columns of numbers of a DataFrame."""
    from ...formats.tabular.data_frame import open_frame, reading_columns_of, time_columns_of

    frame = frame.infer_objects()  # Numbers may be held as Python's objects.
    positions = reading_columns_of(frame)
    labels = frame.columns[positions].tolist()
    names = list(map(str, labels))
    places = dict(zip(names, positions, strict=True))
    if len(places) < len(names):
        repeated = next(name for name in places if names.count(name) > 1)
        raise InputError(f"The DataFrame has two columns named {repeated}. Rename one.")
    others = frame.columns.delete([*positions, *time_columns_of(frame)])
    if places and len(others):
        note(f"Columns that hold no numbers are left out: {short_list(list(map(str, others)))}.")
    source = open_frame(frame, places, options).source
    return _select_labelled(fold_by_period(source, options.period or 1, False), labels, arguments)


def _select_from_data_array(array: Any, arguments: Arguments, options: ReadOptions) -> ChosenPlaces:
    """Choose among the cells of a DataArray that has an axis of time."""
    from ...formats.arrays.data_array import open_data_array, utc_offsets_of

    source = open_data_array(array, replace(options, seeks_time=True))
    folded = fold_by_period(source, options.period or 1, False)
    chosen = _select_labelled(folded, station_ids(folded.metadata), arguments)
    return replace(chosen, utc_offsets=utc_offsets_of(array, folded.metadata.time_dim))


def _select_labelled(source: Source, labels: Sequence[Any], arguments: Arguments) -> ChosenPlaces:
    """Choose among places that `keep` and `avoid` may give by their labels."""
    keep = _indices(arguments.keep, labels, "keep")
    avoid = _indices(arguments.avoid, labels, "avoid")
    chosen = choose_from_source(source, replace(arguments, keep=keep, avoid=avoid))
    return replace(chosen, labels=tuple(labels))


def _indices(places: Any, labels: Sequence[Any], name: str) -> Any:
    """Return the indices of one place or of several. A label wins over an index."""
    if places is None:
        return None
    is_label = isinstance(places, str) or (isinstance(places, tuple) and places in labels)
    if is_label or not isinstance(places, Iterable):
        places = [places]
    indices = []
    for place in places:
        if isinstance(place, bool):
            raise InputError(f"{name} holds booleans. Give the places' labels or indices.")
        if place in labels:
            indices.append(labels.index(place))
        elif isinstance(place, Integral):
            indices.append(int(place))
        else:
            raise InputError(f"{name} has {place!r}, which is no place. Give a label or an index.")
    return indices
