"""Put the notebooks in front of students: as pages with Voilà, or in JupyterLab.

`_server` and `_lab` are the two commands, and `_startup` is what they share. The server answers with
`_pages` and `_votes`. It runs each page in one of its `_kernels`, which are forked from the `_warm` process.
`_patches` holds what depends on the inner workings of other libraries.
"""

from ._lab import lab
from ._server import serve
from ._startup import environment

__all__ = ["environment", "lab", "serve"]
