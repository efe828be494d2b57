"""Exercise 2: the matrix S and the frequency-limited Gramians."""

import numpy as np
from scipy.linalg import logm, solve_continuous_lyapunov


def band_matrix(A, band):
    def up_to(omega):
        return (1j / np.pi * logm(-A - 1j * omega * np.eye(len(A)))).real

    low, high = band
    return up_to(high) - up_to(low)


def band_gramians(G, band):
    A, B, C = G.A, G.B, G.C
    S = band_matrix(A, band)
    P = solve_continuous_lyapunov(A, -(S @ B @ B.T + B @ B.T @ S.T))
    Q = solve_continuous_lyapunov(A.T, -(S.T @ C.T @ C + C.T @ C @ S))
    return P, Q
