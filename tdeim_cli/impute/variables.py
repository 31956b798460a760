"""The variables that are imputed in place of the data, and the way back from them.

Most groups of cells are imputed as they are. An angle is replaced by its cosine, and its sine is
appended as a further group. A meter is replaced by its rate.
"""

import numpy as np

from ..base.arrays import Array, Tensor
from .angles import find_angles
from .constraints import ValueConstraints
from .meters import MIN_STEPS, find_meters
from .standardise import AxisRoles, Groups


class Variables:
    """The variables of one tensor. `values` has them as groups × cells, with NaN if unknown."""

    def __init__(self, x: Tensor, groups: Groups, roles: AxisRoles) -> None:
        """Find the angles and the meters of a tensor."""
        self._groups = groups
        self._data = data = groups.to_rows(x)
        no_rows = data[:0]
        # The sines lengthen an axis of units, of which there must not be two.
        self._angles = find_angles(data if len(groups.unit_axes) <= 1 else no_rows)
        self._meters = find_meters(data if groups.are_series else no_rows, roles)

        cosines, sines = self._angles.to_components(data)
        self.values = np.vstack([data, sines])
        self.values[self._angles.rows] = cosines
        if len(self._meters.rows):
            self.values[self._meters.rows] = self._meters.to_rates(data)

    def gaps(self, data_gaps: Array) -> Array:
        """Return the cells of the variables' tensor that are needed to fill some of the data's."""
        rows = self._groups.to_rows(data_gaps)
        needed = np.vstack([rows, rows[self._angles.rows]])
        needed[self._meters.rows, 1:] |= rows[self._meters.rows, :-1]  # the rate out of a gap
        return self._groups.to_tensor(needed)

    def of_data(self, tensor: Array) -> Array:
        """Return the part of the variables' tensor that has the shape of the data."""
        return self._groups.to_tensor(self._groups.to_rows(tensor)[: len(self._data)])

    def restore(self, values: Array, rmse: Array) -> tuple[Tensor, Tensor]:
        """Return the data's tensor and its errors, from the filled `values` and their errors."""
        values, sines = np.vsplit(values, [len(self._data)])
        rmse, sine_rmse = np.vsplit(rmse, [len(self._data)])
        rows = self._angles.rows
        values[rows] = self._angles.from_components(values[rows], sines)
        rmse[rows] = self._angles.rmse(rmse[rows], sine_rmse)

        rows = self._meters.rows
        if len(rows):
            # Where every other reading is missing, there are too few rates to impute more from.
            # The mean rate then stands for them all, with an error as large as itself.
            has_rates = np.sum(~np.isnan(self.values[rows]), axis=1, keepdims=True) >= MIN_STEPS
            mean = self._meters.mean_rates(self._data)
            rates, errors = (np.where(has_rates, x[rows], mean) for x in (values, rmse))
            values[rows] = self._meters.from_rates(self._data, rates)
            rmse[rows] = self._meters.rmse(self._data, errors)
        return self._groups.to_tensor(values), self._groups.to_tensor(rmse)

    def rules(self, constraints: ValueConstraints, is_raised: Array) -> dict[str, Array]:
        """Return for each rule which of the data's groups keep to it.

        A rule is stated as the rest of a note that starts "The values of <series>". `is_raised`
        marks the estimates that had to be raised to 0.
        """
        count = len(self._data)
        is_angle = np.isin(np.arange(count), self._angles.rows)
        signs = np.zeros(count)
        signs[self._meters.rows] = self._meters.signs[:, 0]

        def if_plain(holds: Array) -> Array:
            return np.asarray(holds[:count, 0] & ~is_angle & (signs == 0))

        two_states = if_plain(constraints.has_two_states)
        at_minimum = if_plain(constraints.piles_at_lowest)
        at_maximum = if_plain(constraints.piles_at_highest)
        raised = if_plain(np.asarray(is_raised.any(axis=1, keepdims=True)))
        return {
            "go round a circle, so they are filled as angles": is_angle,
            "never fall, and neither do the filled ones": signs > 0,
            "never rise, and neither do the filled ones": signs < 0,
            "have just two states, so each gap gets one of those": two_states,
            "pile up at their minimum, so none is filled below it": at_minimum,
            "pile up at their maximum, so none is filled above it": at_maximum,
            "are never negative, so estimates below 0 are raised to it": raised,
        }
