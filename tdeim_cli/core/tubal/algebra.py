"""The t-product algebra of real third-order tensors (Algorithms 1 and 2).

A tube is a vector x[i, j, :]. The t-product ∗ multiplies two tensors as if they were matrices of
tubes, with circular convolution as the product of two tubes. A Fourier transform along the tubes
turns it into one ordinary matrix product in every Fourier slice.
"""

import numpy as np
from numpy.typing import ArrayLike

from ...base.arrays import Tensor, adjoint, shape_text
from ...base.checks import as_finite_tensor, as_tensor, check_integer
from ...base.errors import InputError
from ..matrix import linalg
from . import fourier


def tprod(a: ArrayLike, b: ArrayLike) -> Tensor:
    """Return the t-product a ∗ b (Algorithm 1 of the paper).

    It is the matrix product, with tubes for entries and circular convolution for their product.

    Parameters
    ----------
    a : array_like of shape (m, k, n3)
    b : array_like of shape (k, n, n3)
        Real tensors. A matrix counts as a tensor of tube length 1.

    Returns
    -------
    ndarray of shape (m, n, n3)
        The product, in float64.

    Raises
    ------
    ValueError
        If the shapes do not match, or a value is not a finite real number.

    Examples
    --------
    Convolving with the tube (0, 1, 0) shifts a tube round by one place.

    >>> import tdeim_cli as td
    >>> td.tprod([[[1, 2, 3]]], [[[0, 1, 0]]]).round(12)
    array([[[3., 1., 2.]]])
    """
    left = as_finite_tensor(a, "a")
    right = as_finite_tensor(b, "b")
    _, inner, n3 = left.shape
    if right.shape[0] != inner or right.shape[2] != n3:
        raise InputError(
            f"Cannot multiply {shape_text(left.shape)} by {shape_text(right.shape)}. "
            "The shapes must be (m, k, n3) and (k, n, n3)."
        )
    product = fourier.forward(left) @ fourier.forward(right)  # (frequencies, m, n)
    return fourier.inverse(product, n3)


def ttranspose(a: ArrayLike) -> Tensor:
    """Return the transpose under the t-product, for which (a ∗ b)ᵀ = bᵀ ∗ aᵀ.

    Every frontal slice a[:, :, k] is transposed, and all but the first come in reverse order.

    Parameters
    ----------
    a : array_like of shape (m, n, n3)
        A real tensor. A matrix counts as a tensor of tube length 1.

    Returns
    -------
    ndarray of shape (n, m, n3)
        A new array, in the dtype of `a`.

    Raises
    ------
    ValueError
        If `a` is not a real matrix or tensor.

    Examples
    --------
    >>> import tdeim_cli as td
    >>> td.ttranspose([[[1, 2, 3], [4, 5, 6]]]).tolist()
    [[[1, 3, 2]], [[4, 6, 5]]]
    """
    tensor = as_tensor(a, "a")
    order = -np.arange(tensor.shape[2])  # 0, −1, −2, ...
    return tensor.transpose(1, 0, 2)[:, :, order]


def teye(n: int, tubes: int) -> Tensor:
    """Return the identity of the t-product.

    Parameters
    ----------
    n : int
        The number of rows, and of columns.
    tubes : int
        The tube length n3, which is the length of the third axis.

    Returns
    -------
    ndarray of shape (n, n, tubes)
        Its first frontal slice is the identity matrix, and the others are zero.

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
    n3 = check_integer(tubes, "tubes", 1)
    identity = np.zeros((n, n, n3))
    np.fill_diagonal(identity[:, :, 0], 1)
    return identity


def tinv(a: ArrayLike) -> Tensor:
    """Return the inverse under the t-product (Algorithm 2 of the paper).

    Parameters
    ----------
    a : array_like of shape (n, n, n3)
        A real tensor. A matrix counts as a tensor of tube length 1.

    Returns
    -------
    ndarray of shape (n, n, n3)
        The tensor whose t-product with `a` is the identity, in float64.

    Raises
    ------
    ValueError
        If `a` is not square, is singular to working precision, or has a value that is not a
        finite real number. `tpinv` accepts non-square and singular tensors.

    Examples
    --------
    >>> import numpy as np
    >>> import tdeim_cli as td
    >>> a = np.random.default_rng(0).normal(size=(3, 3, 4))
    >>> np.allclose(td.tprod(a, td.tinv(a)), td.teye(3, 4))
    True
    """
    tensor = as_finite_tensor(a, "a")
    rows, cols, n3 = tensor.shape
    if rows != cols:
        raise InputError(f"A {shape_text(tensor.shape)} tensor is not square. Use tpinv.")
    # Inverting by the SVD shows a Fourier slice that is singular up to rounding.
    u, s, vh = linalg.svd(fourier.forward(tensor))
    if s.min() <= linalg.cutoff(s.max(), rows, n3):
        raise InputError("The tensor is singular to working precision. Use tpinv.")
    v_over_s = adjoint(vh) / s[:, None, :]
    return fourier.inverse(v_over_s @ adjoint(u), n3)


def tpinv(a: ArrayLike) -> Tensor:
    """Return the Moore–Penrose inverse under the t-product, which the paper writes a†.

    Singular values up to max(m, n)·eps of the largest in any Fourier slice count as zero.

    Parameters
    ----------
    a : array_like of shape (m, n, n3)
        A real tensor. A matrix counts as a tensor of tube length 1.

    Returns
    -------
    ndarray of shape (n, m, n3)
        The pseudoinverse, in float64.

    Raises
    ------
    ValueError
        If a value is not a finite real number.

    Examples
    --------
    >>> import numpy as np
    >>> import tdeim_cli as td
    >>> tall = np.random.default_rng(0).normal(size=(5, 2, 4))
    >>> np.allclose(td.tprod(td.tpinv(tall), tall), td.teye(2, 4))
    True
    """
    tensor = as_finite_tensor(a, "a")
    inverses = linalg.pseudoinverse(fourier.forward(tensor))  # (frequencies, n, m)
    return fourier.inverse(inverses, tensor.shape[2])
