"""What `td.select` returns."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...base.arrays import Array, Indices
from ...formats.saved.sensors_file import ChosenPlaces
from .names import chosen_labels


@dataclass(frozen=True, eq=False, repr=False)
class Sensors:
    """The places to measure, as `select` returns them, and how to recover the others.

    All errors are cross-validated. Places that an earlier release saved have NaN for `rmse` and
    `place_rmse`, which it did not measure.

    Attributes
    ----------
    rows : ndarray of shape (count,)
        The indices of the places, from 0 and in the order chosen. A grid counts row by row.
    places : tuple
        Their names, in the same order: the labels of a table's columns or of a field's stations.
        Places without a name have their index as text.
    rmse : float
        The root mean square error to expect at the unmeasured places, in the data's units.
    place_rmse : ndarray of shape (places,)
        That of each place. It is 0 at the measured ones, and NaN where there never was a reading.
    rel_errors : ndarray of shape (count + 1,)
        Entry k is the error over all places with the first k measured, relative to the norm of the
        data. Entry 0 is the error of the mean. A large offset, as of kelvins, makes these small.
    rel_error : float
        The last of those, with all the chosen places measured.
    selector : str
        What chose them: "greedy" or "tdeim".

    Examples
    --------
    >>> import numpy as np
    >>> import tdeim_cli as td
    >>> past = np.random.default_rng(0).normal(size=(6, 30, 24))
    >>> sensors = td.select(past, count=2, keep=[4])
    >>> sensors.places[0], round(sensors.rmse, 1), float(sensors.place_rmse[4])
    ('4', 1.0, 0.0)
    """

    _chosen: ChosenPlaces

    @property
    def rows(self) -> Indices:
        """The indices of the chosen places."""
        return self._chosen.model.rows

    @property
    def places(self) -> tuple[Any, ...]:
        """The names of the chosen places."""
        return tuple(chosen_labels(self._chosen))

    @property
    def rmse(self) -> float:
        """The error to expect at the unmeasured places, in the data's units."""
        return self._chosen.model.expected.rmse

    @property
    def place_rmse(self) -> Array:
        """The error to expect at each place, in the data's units."""
        return self._chosen.model.expected.place_rmse

    @property
    def rel_errors(self) -> Array:
        """The expected relative error with none of the chosen places measured, one, and so on."""
        return self._chosen.model.expected.rel_errors

    @property
    def rel_error(self) -> float:
        """The expected relative error with all the chosen places measured."""
        return self._chosen.model.expected.rel_error

    @property
    def selector(self) -> str:
        """What chose the places."""
        return self._chosen.model.selector

    def __repr__(self) -> str:
        """Return a summary without the model's arrays."""
        rmse = "unknown" if np.isnan(self.rmse) else f"{self.rmse:.4g}"
        facts = f"rows={self.rows.tolist()}, places={len(self.place_rmse)}"
        return f"Sensors({facts}, rmse={rmse}, rel_error={self.rel_error:.4g})"

    def recover(self, readings: Any) -> Any:
        """Estimate all the places from new readings of the chosen ones.

        Measured values come back as measured, and a place that never was negative does not become
        so. A note warns of readings that lie far outside what was learnt.

        Parameters
        ----------
        readings : array_like of shape (count, samples, tubes), DataFrame or DataArray
            An array has the chosen places in the order of `rows`. With one tube, a matrix will do.
            A DataFrame has a column for each of `places`, and a DataArray has them along one axis,
            or has the whole grid. The times of those two may start anywhere in the cycle. Readings
            that are masked or NaN are estimated from the others.

        Returns
        -------
        ndarray of shape (places, samples, tubes), DataFrame or DataArray
            An array is in float64, and is a matrix for a matrix. It is masked if some place was
            never known, as that stays missing. A DataFrame or a DataArray comes back as one, with
            the same times and all places.

        Raises
        ------
        ValueError
            If the shape, the names or the times do not match, a reading is infinite, or all of
            them are missing.

        Examples
        --------
        >>> import numpy as np
        >>> import tdeim_cli as td
        >>> x = np.random.default_rng(0).normal(size=(6, 30, 24))
        >>> sensors = td.select(x[:, :25], count=2)
        >>> sensors.recover(x[sensors.rows, 25:]).shape
        (6, 5, 24)
        """
        from . import labelled
        from .python_terms import in_python_terms
        from .recovery import recover_cycles, whole_cycles

        chosen = self._chosen
        with in_python_terms(labelled.remedy_for(readings)):
            labelled.refuse_other_containers(readings)
            if labelled.is_table_of_readings(readings, chosen):
                return labelled.recover_frame(readings, chosen)
            if chosen.metadata.folding and labelled.is_record_array(readings):
                return labelled.recover_data_array(readings, chosen)
            result = recover_cycles(whole_cycles(readings, chosen), chosen)
        if np.ndim(readings) == 2:
            result = result[:, :, 0]
        if np.isnan(chosen.model.mean).any():
            return np.ma.MaskedArray(result, np.isnan(result))
        return result


def chosen_places_of(sensors: Sensors) -> ChosenPlaces:
    """Return what is saved of these places, and their public class keeps private."""
    return sensors._chosen  # noqa: SLF001
