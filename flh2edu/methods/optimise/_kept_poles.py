"""Poles that the caller keeps. Their part of Â and B̂ is set before the fit, which then finds only their Ĉ.

A pole that is given twice is a Jordan chain, as in 1/s². With several inputs and outputs it may instead be
two chains of one state, and each chain needs a direction in which the inputs drive it. Short trial fits
decide both.
"""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from ..._numerics import Array
from ._blocks import pole_states
from ._descent import descend
from ._problem import KeptStates, Problem
from ._search import Search
from ._starts import vector_fit
from ._variable_projection import Fit


class _Chains(NamedTuple):
    """Jordan chains of one pole, all of the same length."""

    pole: complex
    length: int
    directions: Array  # the input directions, one row for each chain


def states_of(poles: tuple[complex, ...]) -> int:
    """The number of states that these poles need. A complex one stands for a pair."""
    return sum(pole_states(pole) for pole in poles)


def with_kept_poles(problem: Problem, poles: tuple[complex, ...], order: int) -> Problem:
    """The problem for a reduced model that has these poles, and `order` states in all."""
    problem = problem.with_samples(problem.samples.resolving(np.array(poles)))
    counts = Counter(poles)
    if problem.ninputs == 1:
        return _with_chains(
            problem, [_Chains(pole, count, np.ones((1, 1))) for pole, count in counts.items()]
        )

    # Begin with one long chain for each pole, and try to cut each into several of equal length.
    free_order = order - states_of(poles)
    lengths = dict(counts)
    best = _trial_fit(problem, counts, lengths, free_order)
    for pole, count in counts.items():
        for chains in range(2, min(count, problem.ninputs) + 1):
            if count % chains != 0:
                continue
            trial_lengths = {**lengths, pole: count // chains}
            trial = _trial_fit(problem, counts, trial_lengths, free_order)
            if trial.cost < best.cost:
                best = trial
                lengths = trial_lengths
    return replace(problem, kept=best.problem.kept)


def _trial_fit(
    problem: Problem, counts: Counter[complex], lengths: dict[complex, int], free_order: int
) -> Fit:
    """A short fit with chains of these lengths, driven in the directions that suit them best."""
    # First give each input a chain of its own.
    inputs = problem.ninputs
    one_for_each_input = [_Chains(pole, length, np.eye(inputs)) for pole, length in lengths.items()]
    search = Search(_with_chains(problem, one_for_each_input).coarse(free_order), free_order)
    modes = vector_fit(search.problem, free_order) if free_order else []
    fit = descend(search.fit(modes), max_steps=30, tolerance=1e-4).point

    # Then keep, for each pole, the dominant input directions of the residue of its highest power.
    C = fit.coefficients[:, 2 * len(fit.blocks.a) :]
    chosen = []
    for pole, length in lengths.items():
        states = length * pole_states(pole)
        own_C, C = np.hsplit(C, [inputs * states])
        residue = own_C[:, ::states]
        if pole.imag:
            residue = residue - 1j * own_C[:, 1::states]
        chosen.append(_Chains(pole, length, np.linalg.svd(residue).Vh[: counts[pole] // length]))
    return descend(Fit(_with_chains(fit.problem, chosen), fit.blocks), max_steps=10, tolerance=1e-4).point


def _with_chains(problem: Problem, all_chains: list[_Chains]) -> Problem:
    """The problem with these chains kept. The inputs drive a chain's last block, and each the one before."""
    samples = problem.samples
    coupling = np.median(samples.omega) * (samples.target.dt or 1)  # so that the states have similar sizes
    A_blocks, B_blocks = [], []
    for pole, length, directions in all_chains:
        size = pole_states(pole)
        link = np.array([[pole.real, -pole.imag], [pole.imag, pole.real]])[:size, :size]
        last_link = np.eye(length)[:, -1:]
        for direction in directions:
            A_blocks.append(np.kron(np.eye(length), link) + coupling * np.eye(size * length, k=size))
            B_blocks.append(np.kron(last_link, [direction.real, direction.imag][:size]))
    return replace(problem, kept=KeptStates(block_diag(*A_blocks), np.vstack(B_blocks)))
