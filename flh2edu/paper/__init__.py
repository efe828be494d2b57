"""The paper, equation by equation, on plain NumPy and SciPy: code to read with the paper open beside it.

D. Petersson and J. Löfberg, *Model Reduction using a Frequency-Limited H2-Cost* (2012). A number in
parentheses is that of an equation there. Read `_gramians`, `_cost`, `_truncation`, then `_reduce`.

Models are stable and in continuous time. The paper's Â is `Ar` here, and its P_ω is `P_band`.
"""

from ._cost import Derivatives as Derivatives
from ._cost import cost, gradient
from ._gramians import band_matrix, gramians
from ._reduce import reduce
from ._truncation import gawronski

__all__ = ["band_matrix", "cost", "gawronski", "gradient", "gramians", "reduce"]
