"""Time series, as `impute/` and `sensors/` see them, whatever container they came in.

Start with `series_set.py`. The other modules are about time:

- `duration` has lengths of time, and `zones` the offsets of time zones.
- `times` has the times of the rows as they were given, and finds their usual step.
- `schedule` has regular times, and the `TimeGrid` that a `SeriesSet` carries.
- `slots` places the rows on such a schedule.
- `cycles` turns a period into a number of slots, and cuts series into cycles.
- `closed_hours` finds the times at which nothing is measured, such as nights and weekends.
"""
