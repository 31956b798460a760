"""The paper's claim that the compressed classifier has faster inference, by a count of operations.

A classifier scores an image's features X by ⟨W, X⟩, which takes one multiplication for each weight.
With W = C ∗ U ∗ R, and A = C ∗ U multiplied out in advance, the score is ⟨A, X ∗ Rᵀ⟩. We count that
in the Fourier domain, and leave out the transform of X, which favours the claim. The Gabor features
cost the same for both classifiers, and are not counted.
"""

import math

from ...base.arrays import Array, Shape
from ...base.table import Table, cell
from ...core.tubal.transform import transform_of_tubes
from ...report.markdown import spans
from ...studies.items import Finding, Item, Tables, verdict_of


def multiplications(shape: Shape, rank: int, transform: str | Array = "fft") -> int:
    """Return how many real multiplications score one image, from the factors of this rank."""
    height, width, n3 = shape
    real_slices = int(transform_of_tubes(transform, (n3,)).is_real.sum())
    complex_slices = (n3 - real_slices) // 2
    # A complex product takes four. The last inner product needs only its real part, and so two.
    of_product = height * width * rank * (real_slices + 4 * complex_slices)  # X ∗ Rᵀ
    of_inner_product = height * rank * (real_slices + 2 * complex_slices)
    return of_product + of_inner_product


def operations(shape: Shape, top_rank: int, transform: str | Array) -> Table:
    """Return the multiplications of the uncompressed classifier, which has no rank, and of each."""
    table: Table = [{"rank": None, "multiplications": math.prod(shape)}]
    for rank in range(1, top_rank + 1):
        table.append({"rank": rank, "multiplications": multiplications(shape, rank, transform)})
    return table


def judge(tables: Tables) -> Finding:
    """Judge the top rank: the factors take fewer multiplications than the full weight tensor."""
    table = tables["operations"]
    in_full = cell(table, "multiplications", rank=None)
    compressed = [row for row in table if row["rank"]]
    top = compressed[-1]
    cheaper_ranks = [row["rank"] for row in compressed if row["multiplications"] < in_full]
    is_faster = top["rank"] in cheaper_ranks
    ratio = f"{top['multiplications'] / in_full:.2g} times"
    where_cheaper = f"at R = {spans(cheaper_ranks)}" if cheaper_ranks else "at no rank"
    failed = f"The classifier is not faster: its factors take {ratio} the multiplications."
    return Finding(
        verdict_of([is_faster]),
        f"The full weight tensor scores an image in {in_full:,} multiplications. The factors take "
        f"{top['multiplications']:,} at R = {top['rank']}, which is {ratio} as many, and they take "
        f"fewer {where_cheaper}.",
        details=[
            "The score is an inner product, which reads each feature once. With the factors, each "
            "feature takes about 2R multiplications instead, as the Fourier slices are complex. We "
            "multiply C ∗ U in advance, so the count is the same for either middle tensor, and we "
            "do not count the Fourier transform of the features. Multiplying all three factors out "
            "in advance gives a weight tensor of the full size, which is no faster than the "
            "original."
        ],
        failed="" if is_faster else failed,
    )


FASTER_INFERENCE = Item(
    "Faster inference",
    claim="The compressed classifier has a faster inference time.",
    sources={"operations": "mnist/operations"},
    judge=judge,
)
