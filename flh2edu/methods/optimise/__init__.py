"""The two optimisers, `petersson` and `optimized`. They need only samples of G's frequency response.

Read `_samples` first, for what is minimised. Then:

    _petersson              the paper's method, on the reduced model's own entries (`_entries`)
    _optimized              the default method, stage by stage, which calls
        _starts             where it starts
        _search             how it leaves a local minimum
        _taming             how it limits the gain outside the band and between samples
        _kept_poles, _peak, _passivity      for keep=, criterion="peak" and passive=True

Beneath these lie the descent (`_descent`), the models that are stable by construction (`_blocks`), and the
linear solve for Ĉ and D̂ (`_problem`, `_variable_projection`).
"""

from ._blocks import SigmaPlane as SigmaPlane
from ._blocks import slowest_decay as slowest_decay
from ._descent import Descent as Descent
from ._descent import History as History
from ._descent import Quadratic as Quadratic
from ._descent import Stopped as Stopped
from ._descent import descend as descend
from ._entries import Entries as Entries
from ._entries import best_constant as best_constant
from ._entries import with_dc_gain as with_dc_gain
from ._kept_poles import states_of as states_of
from ._optimized import optimized as optimized
from ._petersson import petersson as petersson
from ._samples import Samples as Samples
from ._samples import sample as sample
