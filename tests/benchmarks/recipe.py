"""The paper's recipe, written plainly on SciPy's BFGS, logm and solve_sylvester. The baseline for speed.

It follows the paper's own advice: G's S and the constant term are computed once, outside the loop.
"""

import warnings

import numpy as np
from scipy.linalg import logm, matrix_balance, solve_continuous_lyapunov, solve_sylvester, svd
from scipy.optimize import minimize

import flh2edu as fl


def edges(band):
    return [(sign, omega) for pair in band for sign, omega in zip((-1, 1), pair, strict=True) if omega > 0]


def S_of(A, band):
    return sum(
        sign * (1j / np.pi * logm(-A - 1j * omega * np.eye(len(A)))).real for sign, omega in edges(band)
    )


def truncate(A, B, C, P, Q, order):
    Lp, Lq = (vectors * np.sqrt(values.clip(0)) for values, vectors in map(np.linalg.eigh, (P, Q)))
    U, sigma, Vt = svd(Lq.T @ Lp)
    right, left = Lp @ Vt[:order].T / np.sqrt(sigma[:order]), Lq @ U[:, :order] / np.sqrt(sigma[:order])
    return left.T @ A @ right, left.T @ B, C @ right


def recipe(G, order, band):
    """The reduced model, from Gawronski's or, if that is unstable, from the Hankel approximation."""
    with warnings.catch_warnings(action="ignore"):
        A, T = matrix_balance(G.A)
        B, C, r = np.linalg.solve(T, G.B), G.C @ T, order
        S = S_of(A, band)
        SB, CS = S @ B, C @ S
        P = solve_continuous_lyapunov(A, -(SB @ B.T + B @ SB.T))
        Q = solve_continuous_lyapunov(A.T, -(CS.T @ C + C.T @ CS))
        start = truncate(A, B, C, P, Q, r)
        if np.linalg.eigvals(start[0]).real.max() >= 0:
            hankel = fl.reduce(G, r, method="hankel").model
            start = hankel.A, hankel.B, hankel.C
        constant = np.trace(B.T @ Q @ B)

        def unpack(x):
            Ar, Br, Cr = np.split(x, [r * r, r * r + r * B.shape[1]])
            return Ar.reshape(r, r), Br.reshape(r, -1), Cr.reshape(-1, r)

        def cost(x):
            Ar, Br, Cr = unpack(x)
            if np.linalg.eigvals(Ar).real.max() >= 0:
                return np.inf, np.zeros_like(x)
            Sr = S_of(Ar, band)
            Xb = solve_sylvester(A, Ar.T, -(SB @ Br.T + B @ Br.T @ Sr.T))
            Yb = solve_sylvester(A.T, Ar, CS.T @ Cr + C.T @ Cr @ Sr)
            Pb = solve_continuous_lyapunov(Ar, -(Sr @ Br @ Br.T + Br @ Br.T @ Sr.T))
            Qb = solve_continuous_lyapunov(Ar.T, -(Sr.T @ Cr.T @ Cr + Cr.T @ Cr @ Sr))
            X, Pr = solve_sylvester(A, Ar.T, -B @ Br.T), solve_continuous_lyapunov(Ar, -Br @ Br.T)
            V, W = Cr.T @ (Cr @ Pr - C @ X), 0
            for sign, omega in edges(band):
                M = -Ar - 1j * omega * np.eye(r)
                W = W + sign * (1j / np.pi * logm(np.block([[M, V.T], [0 * M, M]]))[:r, r:]).real.T
            gradient = Yb.T @ X + Qb @ Pr - W, Qb @ Br + Yb.T @ B, Cr @ Pb - C @ Xb
            value = constant + np.trace(2 * B.T @ Yb @ Br + Br.T @ Qb @ Br)
            return value, 2 * np.concatenate([part.ravel() for part in gradient])

        # SciPy's tolerance is absolute, so the cost is scaled to start at 1.
        x = np.concatenate([part.ravel() for part in start])
        size = max(cost(x)[0], 1e-14 * constant)
        found = minimize(
            lambda x: tuple(part / size for part in cost(x)),
            x,
            jac=True,
            method="BFGS",
            options={"maxiter": 500},
        )
        return fl.StateSpace(*unpack(found.x), G.D)
