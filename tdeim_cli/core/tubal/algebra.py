"""The t-product algebra (Algorithms 1 and 2).

A tube is a vector x[i, j, :]. The t-product ∗ multiplies two tensors as if they were matrices of
tubes, with circular convolution as the product of two tubes. A Fourier transform along the tubes
turns it into one ordinary matrix product in every Fourier slice. `transform.py` extends that to
complex tensors, to tubes with several axes and to other transforms.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...base.arrays import Tensor, adjoint, shape_text
from ...base.checks import as_finite_tensor, as_tensor, check_integer
from ...base.errors import InputError
from ..matrix import linalg
from .transform import transform_for, transform_of_tubes


def tprod(a: ArrayLike, b: ArrayLike, *, transform: str | ArrayLike = "fft") -> Tensor:
    """Return the t-product a ∗ b (Algorithm 1 of the paper).

    It is the matrix product, with tubes for entries and circular convolution for their product.

    Parameters
    ----------
    a : array_like of shape (m, k, n3)
    b : array_like of shape (k, n, n3)
        Real or complex tensors. A matrix counts as a tensor of tube length 1. With more than three
        axes, all those after the second make up the tube, and the convolution runs along each.
    transform : {"fft", "dct"} or array_like of shape (n3, n3), default "fft"
        Two tubes are multiplied entry by entry after this transform, which for "fft" is their
        circular convolution. "dct" is the orthonormal cosine transform of type II. A matrix M must
        be a multiple of a unitary one, and takes a tube to M @ tube.ravel(). A complex M makes the
        result complex.

    Returns
    -------
    ndarray of shape (m, n, n3)
        The product, in float64 or complex128.

    Raises
    ------
    ValueError
        If the shapes do not match, a value is not a finite number, or the transform is invalid.

    Examples
    --------
    Convolving with the tube (0, 1, 0) shifts a tube round by one place.

    >>> import tdeim_cli as td
    >>> td.tprod([[[1, 2, 3]]], [[[0, 1, 0]]]).round(12)
    array([[[3., 1., 2.]]])
    """
    left = as_finite_tensor(a, "a")
    right = as_finite_tensor(b, "b")
    if left.shape[1] != right.shape[0] or left.shape[2:] != right.shape[2:]:
        raise InputError(
            f"Cannot multiply {shape_text(left.shape)} by {shape_text(right.shape)}. "
            "The shapes must be (m, k, n3) and (k, n, n3)."
        )
    along_tubes = transform_for(transform, left, right)
    product = along_tubes.forward(left) @ along_tubes.forward(right)  # (frequencies, m, n)
    return along_tubes.inverse(product)


def ttranspose(a: ArrayLike, *, transform: str | ArrayLike = "fft") -> Tensor:
    """Return the conjugate transpose under the t-product, for which (a ∗ b)ᵀ = bᵀ ∗ aᵀ.

    Every frontal slice a[:, :, k] is transposed and conjugated. With "fft" all but the first then
    come in reverse order, and with a real transform they keep their order.

    Parameters
    ----------
    a : array_like of shape (m, n, n3)
        A tensor, as for `tprod`.
    transform : {"fft", "dct"} or array_like of shape (n3, n3), default "fft"
        The transform that defines the t-product, as in `tprod`.

    Returns
    -------
    ndarray of shape (n, m, n3)
        A new array, in the dtype of `a` unless the transform is a complex matrix.

    Raises
    ------
    ValueError
        If `a` is not a matrix or tensor of numbers.

    Examples
    --------
    >>> import tdeim_cli as td
    >>> td.ttranspose([[[1, 2, 3], [4, 5, 6]]]).tolist()
    [[[1, 3, 2]], [[4, 6, 5]]]
    """
    tensor = as_tensor(a, "a")
    return transform_for(transform, tensor).conjugate(tensor.swapaxes(0, 1))


def teye(n: int, tubes: int | Sequence[int], *, transform: str | ArrayLike = "fft") -> Tensor:
    """Return the identity of the t-product.

    Parameters
    ----------
    n : int
        The number of rows, and of columns.
    tubes : int or sequence of int
        The tube length n3, which is the length of the third axis, or the lengths of several.
    transform : {"fft", "dct"} or array_like of shape (n3, n3), default "fft"
        The transform that defines the t-product, as in `tprod`.

    Returns
    -------
    ndarray of shape (n, n, tubes)
        With "fft" its first frontal slice is the identity matrix, and the others are zero.

    Raises
    ------
    ValueError
        If `n` or `tubes` is not a whole number of at least 1.

    Examples
    --------
    >>> import numpy as np
    >>> import tdeim_cli as td
    >>> x = np.arange(24).reshape(2, 3, 4)
    >>> np.allclose(td.tprod(td.teye(2, 4), x), x)
    True
    """
    n = check_integer(n, "n", 1)
    lengths = tubes if isinstance(tubes, list | tuple) and tubes else [tubes]
    tube_shape = tuple(check_integer(length, "tubes", 1) for length in lengths)
    one = transform_of_tubes(transform, tube_shape).identity_tube()
    identity = np.zeros((n, n, *tube_shape), one.dtype)
    identity[np.diag_indices(n)] = one
    return identity


def tinv(a: ArrayLike, *, transform: str | ArrayLike = "fft") -> Tensor:
    """Return the inverse under the t-product (Algorithm 2 of the paper).

    Parameters
    ----------
    a : array_like of shape (n, n, n3)
        A tensor, as for `tprod`.
    transform : {"fft", "dct"} or array_like of shape (n3, n3), default "fft"
        The transform that defines the t-product, as in `tprod`.

    Returns
    -------
    ndarray of shape (n, n, n3)
        The tensor whose t-product with `a` is the identity, in float64 or complex128.

    Raises
    ------
    ValueError
        If `a` is not square, is singular to working precision, or has a value that is not a
        finite number. `tpinv` accepts non-square and singular tensors.

    Examples
    --------
    >>> import numpy as np
    >>> import tdeim_cli as td
    >>> a = np.random.default_rng(0).normal(size=(3, 3, 4))
    >>> np.allclose(td.tprod(a, td.tinv(a)), td.teye(3, 4))
    True
    """
    tensor = as_finite_tensor(a, "a")
    rows, cols = tensor.shape[:2]
    if rows != cols:
        raise InputError(f"A {shape_text(tensor.shape)} tensor is not square. Use tpinv.")
    along_tubes = transform_for(transform, tensor)
    # Inverting by the SVD shows a Fourier slice that is singular up to rounding.
    u, s, vh = linalg.svd(along_tubes.forward(tensor))
    if s.min() <= linalg.cutoff(s.max(), rows, along_tubes.n3):
        raise InputError("The tensor is singular to working precision. Use tpinv.")
    v_over_s = adjoint(vh) / s[:, None, :]
    return along_tubes.inverse(v_over_s @ adjoint(u))


def tpinv(a: ArrayLike, *, transform: str | ArrayLike = "fft") -> Tensor:
    """Return the Moore–Penrose inverse under the t-product, which the paper writes a†.

    Singular values up to max(m, n)·eps of the largest in any Fourier slice count as zero.

    Parameters
    ----------
    a : array_like of shape (m, n, n3)
        A tensor, as for `tprod`.
    transform : {"fft", "dct"} or array_like of shape (n3, n3), default "fft"
        The transform that defines the t-product, as in `tprod`.

    Returns
    -------
    ndarray of shape (n, m, n3)
        The pseudoinverse, in float64 or complex128.

    Raises
    ------
    ValueError
        If a value is not a finite number.

    Examples
    --------
    >>> import numpy as np
    >>> import tdeim_cli as td
    >>> tall = np.random.default_rng(0).normal(size=(5, 2, 4))
    >>> np.allclose(td.tprod(td.tpinv(tall), tall), td.teye(2, 4))
    True
    """
    tensor = as_finite_tensor(a, "a")
    along_tubes = transform_for(transform, tensor)
    inverses = linalg.pseudoinverse(along_tubes.forward(tensor))  # (frequencies, n, m)
    return along_tubes.inverse(inverses)
