"""Put the notebooks in front of students: as pages with Voilà, or in JupyterLab."""

from ._environment import environment
from ._lab import lab
from ._serve import serve

__all__ = ["environment", "lab", "serve"]
