"""The public API. The functions that join the mathematics to files and to Dask are defined here."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from numpy.random import Generator
from numpy.typing import ArrayLike

from .base import progress
from .base.arrays import Indices, Tensor
from .base.checks import check_seed
from .base.conversion import is_instance_of
from .base.errors import InputError
from .core.cur import Request, cur_in_memory
from .core.factors.fit import Fit as Fit
from .core.factors.picks import Picks
from .core.selectors.custom import Choice, Function
from .core.selectors.custom import basis_selector as basis_selector
from .core.tubal.algebra import teye as teye
from .core.tubal.algebra import tinv as tinv
from .core.tubal.algebra import tpinv as tpinv
from .core.tubal.algebra import tprod as tprod
from .core.tubal.algebra import ttranspose as ttranspose
from .core.tubal.deim import deim as deim
from .core.tubal.deim import htdeim as htdeim
from .core.tubal.deim import leverage_scores as leverage_scores
from .core.tubal.deim import tdeim as tdeim
from .core.tubal.projector import error_constant as error_constant
from .core.tubal.projector import interpolate as interpolate
from .core.tubal.tsvd import tsvd as tsvd
from .formats.access.options import parse_read_options, parse_span
from .formats.saved.fit_file import write_fit
from .formats.saved.sensors_file import write_sensors
from .jobs import files
from .sensors.model import SensorModel
from .sensors.options import SelectOptions

if TYPE_CHECKING:
    from .jobs.compare import Study
    from .jobs.fill import Filled
    from .jobs.sensors import Sensors


def cur(
    x: ArrayLike,
    rank: int | tuple[int, int] | None = None,
    *,
    tol: float | None = None,
    selector: str | Function = "tdeim",
    basis: str = "auto",
    seed: int | Generator = 0,
    middle: str = "optimal",
    deim_rank: int | None = None,
    rows: ArrayLike | None = None,
    cols: ArrayLike | None = None,
    transform: str | ArrayLike = "fft",
) -> Fit:
    """Approximate a tensor as C ∗ U ∗ R, where C and R are a few of its own slices.

    By default the slices are chosen by the Tubal DEIM of Ahmadi-Asl, Phan, Caiafa and Cichocki.
    Give exactly one of `rank`, `tol`, and `rows` with `cols`.

    The tubes of a tensor are its vectors x[i, j, :]. The t-product ∗ multiplies tensors as if they
    were matrices of tubes (see `tprod`), and ⁺ is its pseudoinverse (see `tpinv`).

    Parameters
    ----------
    x : array_like of shape (m, n, n3)
        A real or complex array, such as NumPy's, PyTorch's or Dask's, which is never changed. A
        matrix counts as a tensor with n3 = 1. With more than three axes, all those after the second
        make up the tube. A masked NumPy array, or a DataFrame with NA, is filled first, and its
        errors count the known cells only. It must then be real and have at most three axes. A Dask
        array must have no masked cell.
    rank : int or pair of int, optional
        How many horizontal slices, and how many lateral ones, to keep: from 1 to min(m, n).
        Slices that are wholly masked do not count towards m and n. A pair such as (12, 8) asks for
        12 rows and 8 columns. Only "htdeim" and the three baselines can take a side beyond
        min(m, n), and "t-arp" cannot pick more rows than columns.
    tol : float, optional
        The relative error to reach, between 0 and 1. The rank is the smallest that does so for
        "tdeim" and "uniform". With other selectors or the "intersection" middle, the error can
        rise with the rank, so it is one that does while the five below it do not. If rounding
        keeps the "optimal" middle tensor from reaching `tol`, the "factored" one is used.
    selector : str or callable, default "tdeim"
        How to choose the slices. "refined" has the lowest error, and "stratified" nearly as low a
        one in less time. The others are "t-qdeim", "t-arp", "htdeim", "top-leverage",
        "leverage-sampling" and "uniform". Yours is a function (x, rank, rng) -> (rows, cols), or
        what `basis_selector` returns.
    basis : {"auto", "exact", "randomized"}, default "auto"
        How to find the singular slices that most selectors read. "exact" takes a full SVD of every
        Fourier slice. "auto" reaches the same vectors by a faster route, where it can verify
        them. "randomized" is a single sketch, and approximate.
    seed : int or numpy.random.Generator, default 0
        For the random selectors and the randomized basis. A generator gives a seed by one draw.
    middle : {"optimal", "factored", "intersection"}, default "optimal"
        "optimal" is U = C⁺ ∗ x ∗ R⁺. "factored" also keeps that as three factors, with which
        `reconstruct` is accurate to rounding. The errors are then those of `reconstruct`, and
        multiplying C, U and R yourself can leave a larger one. "intersection" is the
        pseudoinverse of the tubes where the chosen slices cross.
    deim_rank : int, optional
        How many of its picks "htdeim" makes by TDEIM. By default half, rounded up.
    rows, cols : sequence of int, optional
        Picks of your own, from 0, in place of a selector. Their counts may differ.
    transform : {"fft", "dct"} or array_like of shape (n3, n3), default "fft"
        The transform along the tubes, which defines ∗. "fft" is the paper's, and "dct" is the
        orthonormal cosine transform of type II. A matrix M takes a tube to M @ tube.ravel(), and
        must be a multiple of a unitary matrix. A complex M makes U complex.

    Returns
    -------
    Fit
        The chosen `rows` and `cols`, the factors `C`, `U` and `R`, and the errors.

    Raises
    ------
    ValueError
        If `x` is not a dense matrix or tensor, a value is NaN or infinite without being masked, an
        argument is out of its range, or no rank reaches `tol`.

    Examples
    --------
    >>> import numpy as np
    >>> import tdeim_cli as td
    >>> i, j, k = np.ogrid[1:61, 1:81, 1:41]
    >>> x = (i**3 + j**3 + k**3) ** (-1 / 3)
    >>> td.cur(x, rank=5)
    Fit(shape=(60, 80, 40), rank=5, selector='tdeim', rel_error=0.01391)
    >>> td.cur(x, tol=1e-3, selector="refined").rank
    7
    >>> td.cur(x, (12, 8)).U.shape
    (8, 12, 40)
    >>> td.cur(x.reshape(60, 80, 8, 5), 5, transform="dct").U.shape
    (5, 5, 8, 5)
    """
    choice: Choice = selector
    if rows is not None or cols is not None:
        if rows is None or cols is None:
            raise InputError("Give both rows and cols, or neither.")
        if rank is not None or tol is not None or selector != "tdeim":
            raise InputError("rows and cols replace rank, tol and selector. Leave those out.")
        choice = Picks(cast(Indices, rows), cast(Indices, cols))  # `Request.checked` converts them.
    request = Request(rank, tol, choice, basis, check_seed(seed), middle, deim_rank, transform)

    if type(x).__module__.startswith("xarray."):  # It may wrap a Dask array, which must stay lazy.
        x = getattr(x, "data", x)
    if is_instance_of(x, "dask.array", "Array"):
        from .chunked.cur import cur_of_array

        return cur_of_array(x, request)
    return cur_in_memory(x, request)


def cross(
    source: Callable[..., ArrayLike] | Any,
    rank: int | None = None,
    *,
    tol: float | None = None,
    shape: Sequence[int] | None = None,
    seed: int | Generator = 0,
    transform: str | ArrayLike = "fft",
) -> Fit:
    """Approximate a tensor as C ∗ U ∗ R without forming it, by reading a few of its slices.

    This is a cross approximation. Its cost follows m + n, where that of `cur` follows m·n. The
    error is estimated from a sample of tubes, which misses any feature that it does not touch,
    such as a narrow peak. Give exactly one of `rank` and `tol`.

    Parameters
    ----------
    source : callable or array
        A function f(i, j, k) that returns real or complex values. It gets integer arrays of
        indices from 0, which broadcast against each other, and k is always the whole tube. With
        another number of axes, it takes an array for each. Or anything with a shape and slicing,
        such as a memmap, an h5py dataset, or a Zarr or Dask array.
    rank : int, optional
        How many horizontal slices, and how many lateral ones, to keep: from 1 to min(m, n). It
        reads at most 3·rank + 10 on each side, and (6·rank + 30)² + 2,001 further tubes. If those
        would be as many as the tensor has, it reads the whole tensor instead.
    tol : float, optional
        The estimated relative error to reach, between 0 and 1. It reads at most 512 slices on
        each side, or 120 if the error has stopped falling by then. In all, it reads less than
        twice as many tubes as the tensor has.
    shape : tuple of int, optional
        The shape (m, n, n3) of the tensor. A function needs it.
    seed : int or numpy.random.Generator, default 0
        For the sampled slices and tubes.
    transform : {"fft", "dct"} or array_like of shape (n3, n3), default "fft"
        As for `cur`.

    Returns
    -------
    Fit
        C and R are true slices, U is factored, and `error_is_estimate` is True. Index the fit to
        get a part of the approximation.

    Raises
    ------
    ValueError
        If a value that is read is not a finite number, the function returns a wrong shape, an
        argument is out of its range, the slices do not fit in memory, or `tol` is not reached
        within the limit. The function's own exceptions pass through.

    Examples
    --------
    >>> import tdeim_cli as td
    >>> def hilbert(i, j, k):
    ...     return 1 / (i + j + k + 1)
    >>> fit = td.cross(hilbert, tol=1e-6, shape=(5000, 4000, 10))
    >>> fit.C.shape[0], fit.error_is_estimate
    (5000, True)
    >>> bool(abs(fit[1234, 567, 8] - hilbert(1234, 567, 8)) < 1e-8)
    True
    """
    from .core.cross.approximation import cross_of
    from .core.cross.reading import reader_of

    request = Request(rank, tol, seed=check_seed(seed), transform=transform)
    with progress.as_notes():
        return cross_of(reader_of(source, shape), request)


def compare(
    x: ArrayLike,
    rank: int | Sequence[int],
    *,
    selectors: Sequence[str | Function] | Mapping[str, str | Function] | None = None,
    trials: int = 5,
    seed: int | Generator = 0,
    basis: str = "auto",
    middle: str = "optimal",
    transform: str | ArrayLike = "fft",
) -> "Study":
    """Run several selectors at every rank up to `rank`, or at some, beside the optimal t-SVD.

    Some errors differ from those of `cur` at the same rank. Leverage scores are taken from the top
    rank at every rank, as the paper's authors take them, and every random draw has its own seed.

    Parameters
    ----------
    x : array_like of shape (m, n, n3)
        A tensor in memory, as for `cur`.
    rank : int or sequence of int
        The top rank, from 1 to min(m, n). A list, such as [10, 20, 50], asks for only those ranks,
        which is faster. Their rows are those of a full sweep to the highest of them.
    selectors : sequence or dict of str or callable, optional
        Names or functions, as for `cur`. The keys of a dict are their labels in the tables and
        figures. By default the five that the paper compares: "tdeim", "htdeim", "top-leverage",
        "leverage-sampling" and "uniform".
    trials : int, default 5
        How often to run, at every rank, a selector that draws from its `rng`. At most 100,000.
    seed, basis, middle, transform
        As for `cur`.

    Returns
    -------
    Study
        The `errors` of every selector at every rank, which it can also `plot` and `save`.

    Raises
    ------
    ValueError
        If `cur` would refuse `x` or an argument, or a function returns invalid picks.

    Examples
    --------
    >>> import numpy as np
    >>> import tdeim_cli as td
    >>> def first_slices(x, rank, rng):
    ...     return range(rank), range(rank)
    >>> x = np.random.default_rng(0).normal(size=(8, 6, 4))
    >>> td.compare(x, rank=3, selectors=["tdeim", first_slices])
    Study(shape=(8, 6, 4), rank=3, selectors=['tdeim', 'first_slices'])
    >>> td.compare(x, [2, 5], selectors={"Ours": first_slices, "TDEIM": "tdeim"})
    Study(shape=(8, 6, 4), rank=[2, 5], selectors=['Ours', 'TDEIM'])
    """
    from .jobs.compare import compare_selectors

    return compare_selectors(
        x,
        rank,
        selectors,
        trials=trials,
        seed=seed,
        basis=basis,
        middle=middle,
        transform=transform,
    )


def select(
    x: ArrayLike,
    count: int | None = None,
    *,
    rmse: float | None = None,
    keep: Any = None,
    avoid: Any = None,
    selector: str = "greedy",
    scale: bool = False,
    period: int | str | None = None,
) -> "Sensors":
    """Choose a few sensors to keep measuring, from which to recover all the other series.

    Give exactly one of `count` and `rmse`.

    Parameters
    ----------
    x : array_like of shape (series, samples, n3), DataFrame or DataArray
        The training data, such as stations × days × hours. A matrix counts as a tensor with n3 = 1.
        A DataFrame is read as a table in a file is, with a column for each series. In a DataArray
        with a time axis, every cell of the other axes is a series. Masked cells are gaps, and so is
        NaN in those two. Gaps are filled first, and errors count the known cells only.
    count : int, optional
        How many sensors to choose.
    rmse : float, optional
        The root mean square error to reach in the unmeasured series, in the data's units. The
        fewest sensors that are expected to reach it are chosen, up to 256.
    keep : sequence of int or of labels, optional
        Series that are always measured. They count toward `count`. A label wins over an index.
    avoid : sequence of int or of labels, optional
        Series that cannot be measured.
    selector : {"greedy", "tdeim"}, default "greedy"
        "greedy" picks for a regression. "tdeim" gives the paper's picks and interpolation, for
        comparison, and takes no `keep` or `avoid`.
    scale : bool, default False
        Give every series the same weight, whatever its units. Otherwise the series that vary most
        count most. The errors stay in the data's units.
    period : int or str, optional
        For a DataFrame or a DataArray, the number of times in a cycle, or its duration such as
        "1d". By default each time is a sample of its own. With it, a DataFrame needs no times.
        Cross-validation decides whether to model no cycle, a smooth one or all of it.

    Returns
    -------
    Sensors
        The chosen `rows` and `places`, their expected errors, and `recover` for new measurements.

    Raises
    ------
    ValueError
        If there are fewer than two samples, a value is infinite, a plain array has NaN that is not
        masked, `count`, `keep` and `avoid` cannot all be met, or no count reaches `rmse`.

    Examples
    --------
    Twelve series are mixtures of two hidden signals, so two sensors determine all the others.

    >>> import numpy as np
    >>> import tdeim_cli as td
    >>> rng = np.random.default_rng(0)
    >>> past = np.tensordot(rng.normal(size=(12, 2)), rng.normal(size=(2, 30, 24)), axes=1)
    >>> td.select(past, count=2).rmse < 1e-6
    True
    >>> len(td.select(past, rmse=0.01).rows)
    2
    """
    from .jobs.sensors import select_data

    options = SelectOptions(count, rmse, keep, avoid, selector, scale)
    return select_data(x, parse_read_options(period=period), options)


def fill(
    x: ArrayLike,
    *,
    leave: ArrayLike | None = None,
    period: int | str | None = None,
    max_gap: int | str | None = None,
) -> "Filled":
    """Impute the masked or NaN cells of a tensor, a DataFrame, a Series or a DataArray.

    Known cells stay as they are. A series without any value stays NaN. The filled values of a
    series keep to what all its known ones show: a sign, a bound, two states, never falling, or a
    circle. Apart from that, the result does not depend on the units of a series.

    Parameters
    ----------
    x : array_like of shape (m, n, n3) or (m, n), DataFrame, Series or DataArray
        Real values, which are never changed. Give an array of time series as series × cycles ×
        period, or as series × times. A DataFrame is read as a table in a file is, with a column for
        each series. A DataArray is read as a variable in a NetCDF file is.
    leave : array_like of bool, optional
        The gaps that are to stay gaps, as a mask that broadcasts to `x`. By default those are a
        field's land, which is missing at every time, and closed hours such as every night.
        `leave=False` fills those too.
    period : int or str, optional
        For a DataFrame or a DataArray, the number of times in a cycle, or its duration such as
        "1d". The same time of other cycles then helps to fill a gap.
    max_gap : int or str, optional
        Longer gaps than this stay NaN. It is a number of times, or a duration such as "6h".

    Returns
    -------
    Filled
        Its `tensor` has the shape of `x`, `labelled` has its labels too, and `mask` marks the
        filled cells. `rel_error`, `rmse` and `place_rmse` estimate the error in those.

    Raises
    ------
    ValueError
        If `x` is not a real matrix or tensor, contains infinity, has no known cell or is too large
        for memory, or if `leave`, `period` or `max_gap` does not suit it.

    Examples
    --------
    >>> import numpy as np
    >>> import tdeim_cli as td
    >>> x = np.sin(np.indices((30, 20, 10)).sum(axis=0) / 5)
    >>> gaps = np.random.default_rng(0).random(x.shape) < 0.2
    >>> filled = td.fill(np.where(gaps, np.nan, x))
    >>> bool(np.abs(filled.tensor - x).max() < 0.01)
    True
    """
    from .impute.fill import FillOptions
    from .jobs.fill import fill_data

    limit = None if max_gap is None else parse_span(max_gap, "max_gap")
    return fill_data(x, parse_read_options(period=period), FillOptions(leave, limit))


def read_tensor(
    path: str | os.PathLike[str],
    *,
    var: str | None = None,
    tube_axis: int | str | Sequence[int | str] | None = None,
    frames: str | slice | tuple[int, int] | None = None,
    size: str | tuple[int, int] | None = None,
    raw: bool = False,
    missing: float | str | Mapping[str, float | str] | None = None,
    colour: bool = False,
    period: int | str | None = None,
    time: str | Sequence[str] | None = None,
    drop: str | Sequence[str] | None = None,
    by: str | None = None,
    at: Mapping[str | int, int] | None = None,
    columns: str | Sequence[str] | None = None,
) -> Tensor:
    """Read an image, a clip, a folder of frames, an array file or a table as a tensor.

    Parameters
    ----------
    path : str or path-like
        A file or a folder, or a name from the catalogue of data sets, such as "hopper". A data
        set that is not yet on this machine is downloaded. The paper's formulas give "synth3",
        "synth5", "exponential", "rastrigin", "booth", "matyas" and "easom".
    var : str, optional
        The variable to take from a file that has several, or the sheet of a workbook.
    tube_axis : int or str, or a sequence of them, optional
        The number or name of the axis along which the tubes run. By default the last. Several, such
        as (2, 3), give a tensor of higher order, with those axes last and in that order.
    frames : str, slice or pair of int, optional
        The frames or times to keep, as "start:stop", counted from 0 and without the stop itself.
    size : str or pair of int, optional
        The frame size of raw .yuv, as "WxH" or (width, height).
    raw : bool, default False
        Give the stored numbers, neither unpacked nor masked as the file declares. A table keeps
        numbers such as -9999.
    missing : float, str or dict, optional
        A value that marks a missing cell. It may be NaN, and in a table text. A dict such as
        `{"WVHT": 99}` gives a value for each of some columns of a table.
    colour : bool, default False
        Give a clip's R, G and B along the tubes, frame by frame, in place of its brightness.
    period : int or str, optional
        Fold the times of a table, a clip or a field into cycles of this many steps. Where the file
        has dates, it may be a duration such as "12h", "1d", "1w" or "1y".
    time : str or sequence of str, optional
        The columns of a table that give the time, such as ["Date", "Hour"]. By default they are
        found, and a note names them.
    drop : str or sequence of str, optional
        The columns of a table to leave out.
    by : str, optional
        The column that names the series, in a long table with a row for each time and series.
    at : mapping, optional
        The one index to take of some of an array's axes, by their names or numbers, such as
        {"level": 0}. An array of four axes needs this, or `period`, or two tube axes.
    columns : str or sequence of str, optional
        The columns of a table that are its series, in this order, whatever they look like. By
        default they are all that hold measured numbers.

    Returns
    -------
    ndarray of shape (m, n, n3)
        An image is height × width × channels, and a clip height × width × frames. With `period`,
        it is series × cycles × period. It is a masked array if any cell is missing.

    Raises
    ------
    ValueError
        If the file is absent, damaged, of an unknown format or too large for memory, if it contains
        infinity or a NaN that is not declared as missing, or if an argument does not suit it.
    RuntimeError
        If a data set cannot be downloaded.

    Examples
    --------
    >>> import numpy as np
    >>> import tdeim_cli as td
    >>> td.read_tensor("hopper").shape
    (600, 512, 3)
    >>> np.save("frames.npy", np.zeros((100, 6, 8)))
    >>> td.read_tensor("frames.npy", tube_axis=0, frames="0:10").shape
    (6, 8, 10)
    >>> np.save("levels.npy", np.zeros((100, 4, 6, 8)))
    >>> td.read_tensor("levels.npy", at={1: 0}).shape
    (100, 6, 8)
    """
    from .datasets.inputs import locate

    options = parse_read_options(
        var, tube_axis, frames, size, raw, missing, colour, period, time, drop, by, at, columns
    )
    return locate(path).open(options).read()


def save(fit: "Fit | Sensors", path: str | os.PathLike[str]) -> None:
    """Write a result as an .npz file that NumPy alone can open, whole or not at all.

    Parameters
    ----------
    fit : Fit or Sensors
        What `cur`, `cross` or `select` returned.
    path : str or path-like
        Exactly where to write, as no suffix is added. A file that is there is replaced.

    Raises
    ------
    ValueError
        If `fit` is not such a result, or `path` cannot be a file.
    RuntimeError
        If writing fails, as on a full disk.

    Examples
    --------
    >>> import numpy as np
    >>> import tdeim_cli as td
    >>> td.save(td.cur(np.eye(4), rank=2), "fit.npz")
    >>> np.load("fit.npz")["C"].shape
    (4, 2, 1)
    """
    from .jobs.sensors import Sensors

    if isinstance(fit, Fit):
        write_fit(fit, Path(path))
    elif isinstance(fit, Sensors):
        write_sensors(fit._model, Path(path))
    else:
        raise InputError("save takes the result of cur or select, then a path: save(fit, 'x.npz').")


def load(path: str | os.PathLike[str]) -> Any:
    """Read a result that `save`, `tdeim compress` or `tdeim select` wrote.

    Parameters
    ----------
    path : str or path-like
        The .npz file, from this release or an earlier one.

    Returns
    -------
    Fit or Sensors
        Whichever was saved.

    Raises
    ------
    ValueError
        If the file is absent, damaged, not a saved result, or of a newer format.

    Examples
    --------
    >>> import numpy as np
    >>> import tdeim_cli as td
    >>> td.save(td.cur(np.eye(4), rank=2), "fit.npz")
    >>> td.load("fit.npz").rank
    2
    """
    from .jobs.sensors import sensors_of

    result = files.load(Path(path))
    return sensors_of(result) if isinstance(result, SensorModel) else result
