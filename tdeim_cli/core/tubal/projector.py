"""The paper's interpolatory projector, and the error constant η̃ that measures its norm.

For a basis U, the projector P gives P ∗ X = U ∗ U[picks]⁻¹ ∗ X[picks]. So it needs only the picked
slices of X, and reproduces them. If U is orthonormal, the paper's lemma says that

    ‖X − P ∗ X‖² ≤ n3 · η̃ · ‖X − U ∗ Uᵀ ∗ X‖².

For any other transform than the Fourier one, its gain takes the place of n3 there and in η̃. With
more picks than the basis has slices, the pseudoinverse takes the place of the inverse.
"""

import numpy as np
from numpy.typing import ArrayLike

from ...base.arrays import Array, Indices, Stack, Tensor, shape_text
from ...base.checks import as_finite_tensor, check_indices
from ...base.errors import InputError
from ..matrix import linalg
from .spectrum import scale_exponent, scaled
from .transform import transform_for


def interpolate(
    u: ArrayLike, picks: ArrayLike, samples: ArrayLike, *, transform: str | ArrayLike = "fft"
) -> Tensor:
    """Recover a tensor from some of its horizontal slices, as u ∗ u[picks]⁺ ∗ samples.

    This is the paper's interpolatory projector. It recovers a tensor exactly if `u` spans its
    lateral slices and the picked slices of `u` are independent. `u` may come from other data.

    Parameters
    ----------
    u : array_like of shape (m, rank, n3)
        A basis, such as the `u` of `tsvd`.
    picks : sequence of int
        The distinct indices, from 0, of the sampled slices. There must be at least `rank`. With
        more, the samples are fitted by least squares.
    samples : array_like of shape (len(picks), n, n3)
        The slices x[picks] of the tensor to recover, for any n.
    transform : {"fft", "dct"} or array_like of shape (n3, n3), default "fft"
        The transform that defines the t-product, as in `tprod`.

    Returns
    -------
    ndarray of shape (m, n, n3)
        The estimate of the whole tensor, in float64 or complex128.

    Raises
    ------
    ValueError
        If the shapes do not match, a pick is repeated or out of range, there are too few picks,
        or a value is not a finite number.

    Examples
    --------
    Three of a new tensor's 50 horizontal slices determine it, as its tubal rank is 3.

    >>> import numpy as np
    >>> import tdeim_cli as td
    >>> rng = np.random.default_rng(0)
    >>> mixed = td.tprod(rng.normal(size=(50, 3, 4)), rng.normal(size=(3, 30, 4)))
    >>> old, new = mixed[:, :20], mixed[:, 20:]
    >>> u, s, v = td.tsvd(old, rank=3)
    >>> picks = td.tdeim(u)
    >>> np.allclose(td.interpolate(u, picks, new[picks]), new)
    True
    """
    basis, indices = _checked(u, picks)
    values = as_finite_tensor(samples, "samples")
    tube_shape = basis.shape[2:]
    if len(values) != len(indices) or values.shape[2:] != tube_shape:
        raise InputError(
            f"Expected samples of shape {len(indices)}×n×{shape_text(tube_shape)}, but got "
            f"{shape_text(values.shape)}. Give one horizontal slice for each pick, as in x[picks]."
        )
    along_tubes = transform_for(transform, basis, values)
    # The scale of the basis does not matter, and near 1 its inverse cannot overflow.
    stack = along_tubes.forward(scaled(basis, scale_exponent(basis)))  # (frequencies, m, rank)
    coefficients = linalg.pseudoinverse(stack[:, indices]) @ along_tubes.forward(values)
    return along_tubes.inverse(stack @ coefficients)


def error_constant(u: ArrayLike, picks: ArrayLike, *, transform: str | ArrayLike = "fft") -> float:
    """Return the paper's error constant η̃, which says how nearly dependent some picks are.

    It is the largest ‖û[picks]⁺‖₂² of any Fourier slice û of `u`, divided by n3. If `u` is
    orthonormal, the error of `interpolate` is at most √(n3·η̃) times that of the best
    approximation in this basis. Every slice of `u` counts here, whereas a comparison's table of
    constants leaves out those beyond the tensor's numerical rank.

    With the transform "dct", 1 takes the place of n3 in all of this. With a matrix M, it is the
    number c for which Mᴴ·M = c·I.

    Parameters
    ----------
    u : array_like of shape (m, rank, n3)
        A basis. The `u` of `tsvd` and the picked rows give η̃p, and its `v` and the columns η̃q.
    picks : sequence of int
        At least `rank` distinct indices, from 0.
    transform : {"fft", "dct"} or array_like of shape (n3, n3), default "fft"
        The transform that defines the t-product, as in `tprod`.

    Returns
    -------
    float
        At least 1 / n3 for an orthonormal basis, and infinite if u[picks] is singular to working
        precision.

    Raises
    ------
    ValueError
        If a pick is repeated or out of range, there are too few picks, or a value is not a finite
        number.

    Examples
    --------
    >>> import numpy as np
    >>> import tdeim_cli as td
    >>> i, j, k = np.ogrid[1:61, 1:81, 1:41]
    >>> u, s, v = td.tsvd((i**3 + j**3 + k**3) ** (-1 / 3), rank=3)
    >>> td.error_constant(u, td.tdeim(u)) < td.error_constant(u, [57, 58, 59])
    True
    """
    basis, indices = _checked(u, picks)
    rank = basis.shape[1]
    along_tubes = transform_for(transform, basis)
    picked = along_tubes.forward(basis[indices])  # (frequencies, picks, rank)
    ranks = np.full(len(picked), rank)
    return float(squared_inverse_norms(picked, ranks).max() / along_tubes.gain)


def squared_inverse_norms(picked: Stack, ranks: Array) -> Array:
    """Return ‖A⁺‖₂² for every matrix A of a (..., frequencies, picks, rank) stack.

    Only the first `ranks[f]` columns count at frequency f, and the others must be zero. The result
    is infinite where those that count are dependent.
    """
    values = np.linalg.svd(picked, compute_uv=False)  # (..., frequencies, rank), descending
    smallest = values[..., np.arange(len(ranks)), ranks - 1]
    largest = values.max(axis=(-2, -1))[..., None]  # of all the frequencies
    relative_cutoff = linalg.cutoff(1, *picked.shape[-2:])  # as in a pseudoinverse
    is_singular = smallest <= relative_cutoff * largest
    with np.errstate(divide="ignore", over="ignore"):
        norms = np.where(is_singular, np.inf, 1 / smallest**2)
    return np.where(ranks > 0, norms, 0)


def _checked(u: ArrayLike, picks: ArrayLike) -> tuple[Tensor, Indices]:
    """Return a user's basis and picks as arrays, if there are enough picks and all are valid."""
    basis = as_finite_tensor(u, "the basis")
    m, rank = basis.shape[:2]
    indices = check_indices(picks, m, "picks")
    if len(indices) < rank:
        raise InputError(
            f"The basis has {rank} lateral slices, but picks has only {len(indices)}. "
            "Give a pick for each, or fewer slices, as in u[:, :len(picks)]."
        )
    return basis, indices
