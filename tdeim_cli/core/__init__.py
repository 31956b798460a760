"""The mathematics: arrays in, arrays out. No files, no terminal. Start reading at `cur.py`.

"The paper" is Ahmadi-Asl, Phan, Caiafa and Cichocki, "Robust Low-Tubal-rank tensor recovery Using
Discrete Empirical Interpolation Method with Optimized Slice/Feature Selection". An algorithm that
is named only by a number is one of its six.

A tensor X has the shape (m, n, n3). X[i, j, :] is a tube, so n3 is the tube length. X[i, :, :] is a
horizontal slice or "row", and X[:, j, :] a lateral slice or "column". A Fourier transform along the
tubes turns X into a stack of (m, n) matrices, its Fourier slices. The t-product ∗ is the matrix
product in every one. `tubal/transform.py` extends all that to complex tensors, to tubes with
several axes and to other transforms.
"""
