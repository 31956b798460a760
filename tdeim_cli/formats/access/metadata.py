"""How a tensor was stored in its file. A result keeps this, to be written back the same way.

A reader fills in the parts that its format has, and a writer uses those that its format can hold.
Whatever has one entry for each frame or time is cut to a range of them by `Metadata.cut`.

To carry something new, add a field here and a key to `saved/hints.py`. If it has an entry for each
frame or time, also cut it in `Metadata.cut`, and check its length in `saved/validation.py`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from dataclasses import field as dataclass_field
from typing import Any

from ...base.arrays import Array
from ...series.schedule import Schedule

NO_TUBES = -1  # the tube axis of a matrix or a table, which has none
BAND_AXIS = 2  # of a GeoTIFF or an ENVI cube, after its rows and columns


@dataclass(frozen=True)
class Picture:
    """What an image or a clip said about its pixels and frames."""

    frame_rate: float = 0.0  # 0 unless a clip stated it
    bit_depth: int = 0  # likewise
    colour: bool = False  # the tubes are R, G and B, frame by frame
    colour_range: str = ""  # "full" or "limited", if it is known
    milliseconds: tuple[float, ...] = ()  # how long each frame shows, if that varies
    still: bool = False  # it is one photograph, and the tubes are its channels


@dataclass(frozen=True, eq=False)
class Coordinate:
    """Values that label the positions along some dimensions, such as latitudes."""

    dims: tuple[str, ...]
    values: Array  # with one axis for each of `dims`; text has the dtype object
    attributes: Mapping[str, Any]

    def cut(self, dim: str, part: slice) -> "Coordinate":
        """Return the values within `part` of one dimension, or all if they do not run along it."""
        if dim not in self.dims:
            return self
        index = tuple(part if name == dim else slice(None) for name in self.dims)
        return replace(self, values=self.values[index])


@dataclass(frozen=True)
class Georeference:
    """What is kept of a GeoTIFF's, an ENVI cube's or a NIfTI scan's header.

    That is mainly the array's location, but also what its bands are and how it marks gaps. It is
    in its own format's terms, so only that format's writer can use it. NetCDF needs none, as its
    coordinates and attributes say the same.
    """

    kind: str  # the format, as the registry names it
    is_located: bool  # It gives the array's location, and not only its contents.
    # The entries for the whole array. Each value is text, or a list of numbers.
    header: Mapping[str, str | list[float]]
    # The entries with a text for each band, such as its wavelength. Bands are on BAND_AXIS.
    bands: Mapping[str, list[str]] = dataclass_field(default_factory=dict)
    # For each of the file's axes that was cut, the index at which the part in use begins.
    starts: Mapping[int, int] = dataclass_field(default_factory=dict)

    def cut(self, axis: int, part: slice) -> "Georeference":
        """Return the georeference of a part of one of the file's axes."""
        bands = self.bands
        if axis == BAND_AXIS:
            bands = {key: texts[part] for key, texts in bands.items()}
        start = self.starts.get(axis, 0) + part.start
        return replace(self, bands=bands, starts={**self.starts, axis: start})


@dataclass(frozen=True)
class Field:
    """The names that an array had in its file, as a NetCDF variable has them, and its location.

    The file's axes are numbered here as its users know them, which for MATLAB, NIfTI and ENVI is
    not how they are stored. Only a `Source` knows that. The used axes are the file's without the
    spare ones, and the tensor's are the used ones with the tubes moved last.
    """

    variable: str = ""
    dims: tuple[str, ...] = ()  # the name of every axis in the file's order, or of none
    # The axes that the tensor drops: they have length 1, or the option `at` took one index.
    spare: tuple[int, ...] = ()
    attributes: Mapping[str, Any] | None = None  # such as units; None if the format has none
    # Among these are the bounds of their cells and the grid mapping, which attributes name.
    coordinates: Mapping[str, Coordinate] = dataclass_field(default_factory=dict)
    global_attributes: Mapping[str, Any] = dataclass_field(default_factory=dict)  # of the file
    georeference: Georeference | None = None

    @property
    def used_dims(self) -> tuple[str, ...]:
        """The names of the axes that are not spare."""
        return tuple(dim for axis, dim in enumerate(self.dims) if axis not in self.spare)

    def file_axis(self, used_axis: int) -> int:
        """Return the number in the file of an axis that is counted without the spare ones."""
        axis = used_axis
        for spare_axis in self.spare:
            if spare_axis <= axis:
                axis += 1
        return axis

    def cut(self, axis: int, part: slice) -> "Field":
        """Return the field of a part of one of the file's axes."""
        coordinates = dict(self.coordinates)
        if self.dims:
            for name, coordinate in coordinates.items():
                coordinates[name] = coordinate.cut(self.dims[axis], part)
        georeference = self.georeference.cut(axis, part) if self.georeference else None
        return replace(self, coordinates=coordinates, georeference=georeference)


@dataclass(frozen=True)
class Columns:
    """The names of a table's series, and its times.

    The series become the tensor's rows. A folded field has times too, but only as a schedule.
    """

    names: tuple[str, ...] = ()  # the columns' names; without them, series go by index
    time_name: str | None = None  # the time column's name, which may be ""
    times: tuple[str | None, ...] = ()  # each row's, as written; None where the table skips one
    schedule: Schedule | None = None
    # Each row's time, unless the schedule gives it exactly. Dates are in seconds since 1970.
    true_times: Array | None = dataclass_field(default=None, compare=False)

    def cut(self, chosen: range) -> "Columns":
        """Return the columns with just these consecutive rows."""
        part = slice(chosen.start, chosen.stop)
        return replace(
            self,
            times=self.times[part],
            schedule=self.schedule.from_slot(chosen.start) if self.schedule else None,
            true_times=None if self.true_times is None else self.true_times[part],
        )


@dataclass(frozen=True)
class Folding:
    """How time series were folded into a tensor of series × cycles × period."""

    period: int  # the times in a cycle
    # The shape of the grid of series. It is () only for data recovered from a file that already had
    # cycles, which needs no unfolding and is never saved.
    grid: tuple[int, ...] = ()
    span: range | None = None  # of all cycles × period times, those that are not padding
    time_axis: int | None = None  # which axis of an array was time, not counting spare ones


@dataclass(frozen=True)
class Metadata:
    """All that is needed to write a tensor back as its file had it."""

    tube_axis: int = 2  # which axis held the tubes, not counting spare ones, or NO_TUBES
    picture: Picture | None = None
    field: Field | None = None
    columns: Columns | None = None
    folding: Folding | None = None
    # For a tensor of higher order, these replace `tube_axis`: the axis of each of its tube axes.
    tube_axes: tuple[int, ...] = ()

    @property
    def tube_positions(self) -> tuple[int, ...]:
        """Which axes held the tubes, not counting spare ones: none, one or several."""
        if self.tube_axes:
            return self.tube_axes
        return () if self.tube_axis == NO_TUBES else (self.tube_axis,)

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the series, which only a table gives."""
        return self.columns.names if self.columns else ()

    @property
    def schedule(self) -> Schedule | None:
        """The regular times of a table or a folded field, if it gave any."""
        return self.columns.schedule if self.columns else None

    @property
    def georeference(self) -> Georeference | None:
        """The georeference of a GeoTIFF, an ENVI cube or a NIfTI scan."""
        return self.field.georeference if self.field else None

    @property
    def has_closed_hours(self) -> bool:
        """Whether the schedule skips times at which nothing is measured, such as weekends."""
        return self.schedule is not None and self.schedule.closed_hours is not None

    @property
    def file_time_axis(self) -> int | None:
        """The axis of a field's file that was folded as time, or else that of the tubes."""
        axis = self.tube_axis
        if self.folding and self.folding.time_axis is not None:
            axis = self.folding.time_axis
        if self.field is None or axis == NO_TUBES:
            return None
        return self.field.file_axis(axis)

    @property
    def time_dim(self) -> str | None:
        """The name of that axis, if it has one."""
        axis = self.file_time_axis
        if self.field is None or not self.field.dims or axis is None:
            return None
        return self.field.dims[axis]

    @property
    def times(self) -> Coordinate | None:
        """The coordinate along that axis, if it has one."""
        return self.field.coordinates.get(self.time_dim or "") if self.field else None

    @property
    def has_deep_grid(self) -> bool:
        """Whether the series were a grid of more than two axes."""
        return self.folding is not None and len(self.folding.grid) > 2

    def series(self, x: Array) -> Array:
        """Return a folded tensor as series × times, without the padding of incomplete cycles."""
        series = x.reshape(len(x), -1)
        if self.folding is None or self.folding.span is None:
            return series
        return series[:, self.folding.span.start : self.folding.span.stop]

    def cut(self, chosen: range) -> "Metadata":
        """Return the metadata of just these consecutive frames or times.

        The folding is unchanged, as its span counts the times that remain.
        """
        part = slice(chosen.start, chosen.stop)
        picture = self.picture
        if picture:
            picture = replace(picture, milliseconds=picture.milliseconds[part])
        field = self.field
        if field and self.file_time_axis is not None:
            field = field.cut(self.file_time_axis, part)
        columns = self.columns.cut(chosen) if self.columns else None
        return replace(self, picture=picture, field=field, columns=columns)

    def with_span(self, span: range) -> "Metadata":
        """Return the metadata of a folded tensor in which only these times are not padding."""
        assert self.folding is not None
        return replace(self, folding=replace(self.folding, span=span))

    def for_other_times(self) -> "Metadata":
        """Return the metadata of these series, without the times at which they were measured.

        The schedule stays, as it tells where in the cycle later times fall. So do all of a field's
        coordinates, though recovery drops those that run along time.
        """
        metadata = self
        if self.picture:
            metadata = replace(metadata, picture=replace(self.picture, milliseconds=()))
        if self.columns:
            metadata = replace(metadata, columns=replace(self.columns, times=(), true_times=None))
        if self.folding:
            metadata = replace(metadata, folding=replace(self.folding, span=None))
        return metadata
