"""Poles that the caller keeps. Their states are given, so that only their part of Ĉ is fitted."""

from collections import Counter
from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from ..._numerics import Array
from ._descent import descend
from ._problem import Problem
from ._search import Search
from ._variable_projection import Fit
from ._vector_fitting import vector_fit

Chains = dict[complex, tuple[int, Array]]  # for a pole: the chains' length, and the inputs of each, as a row


def states_of(poles: tuple[complex, ...]) -> int:
    return sum(2 if pole.imag else 1 for pole in poles)


def keeping(problem: Problem, poles: tuple[complex, ...], order: int) -> Problem:
    """The problem with these poles, of which a complex one stands for a pair.

    A pole that is given twice is a chain, as in 1/s². With several inputs and outputs it may instead be two
    chains of one, each with inputs of its own; the better fit decides.
    """
    problem = problem.on(problem.samples.resolving(np.array(poles)))
    free_order = order - states_of(poles)
    counts, inputs = Counter(poles), problem.values.shape[1]
    if inputs == 1:
        return _with(problem, {pole: (count, np.ones((1, 1))) for pole, count in counts.items()})
    lengths = dict(counts)
    best = _driven(problem, lengths, counts, free_order)
    for pole, count in counts.items():
        for chains in range(2, min(count, inputs) + 1):
            if count % chains == 0:
                trial_lengths = lengths | {pole: count // chains}
                trial = _driven(problem, trial_lengths, counts, free_order)
                if trial.cost < best.cost:
                    best, lengths = trial, trial_lengths
    return replace(problem, kept=best.problem.kept)


def _driven(problem: Problem, lengths: dict[complex, int], counts: Counter[complex], free_order: int) -> Fit:
    """Give each input a chain of its own, fit, and keep the combinations of inputs that were used most."""
    inputs = problem.values.shape[1]
    loose = _with(problem, {pole: (length, np.eye(inputs)) for pole, length in lengths.items()})
    search = Search(loose.rough(free_order), free_order)
    fit = descend(
        search.fit(vector_fit(search.problem, free_order) if free_order else []), max_steps=30, tolerance=1e-4
    )[0]
    C, chains = fit.coefficients[:, 2 * len(fit.blocks.a) :], {}
    for pole, length in lengths.items():
        states = length * (2 if pole.imag else 1)
        own, C = np.hsplit(C, [inputs * states])
        residue = own[:, ::states] - 1j * own[:, 1::states] if pole.imag else own[:, ::states]
        chains[pole] = length, np.linalg.svd(residue)[2][: counts[pole] // length]
    return descend(Fit(_with(fit.problem, chains), fit.blocks), max_steps=10, tolerance=1e-4)[0]


def _with(problem: Problem, chains: Chains) -> Problem:
    """The inputs drive the last state of a chain, and each state the one before it."""
    samples = problem.samples
    coupling = np.median(samples.omega) * (samples.target.dt or 1)  # so that the states have similar sizes
    A, B = [], []
    for pole, (length, directions) in chains.items():
        size = 2 if pole.imag else 1
        block = np.array([[pole.real, -pole.imag], [pole.imag, pole.real]])[:size, :size]
        for direction in directions:
            A.append(np.kron(np.eye(length), block) + coupling * np.eye(size * length, k=size))
            B.append(np.kron(np.eye(length)[:, -1:], [direction.real, direction.imag][:size]))
    return replace(problem, kept=(block_diag(*A), np.vstack(B)))
