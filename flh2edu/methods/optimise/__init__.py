"""The two optimisers, which work on samples of the response. Begin with `_optimized.py`."""

from ._dc import with_dc_gain as with_dc_gain
from ._descent import Descent as Descent
from ._descent import Quadratic as Quadratic
from ._descent import descend as descend
from ._entries import Entries as Entries
from ._kept import states_of as states_of
from ._optimized import optimized as optimized
from ._petersson import petersson as petersson
from ._plane import SigmaPlane as SigmaPlane
from ._plane import slowest_decay as slowest_decay
from ._samples import Samples as Samples
from ._samples import sample as sample
from ._structured_starts import best_constant as best_constant
from ._trail import History as History
from ._trail import Stopped as Stopped

Trail = History
