"""Where the notebooks are, and the settings that every Jupyter server needs for them."""

import os
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
JUPYTER = PACKAGE / "serving" / "jupyter"  # the page template and the server's configuration
INDEX = "index.ipynb"

_BLAS_THREADS = ["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"]


def lessons() -> Path:
    """The folder of the course's notebooks: beside the package in a checkout, inside it in a wheel."""
    checkout = PACKAGE.parent
    if (checkout / "pyproject.toml").is_file() and (checkout / "notebooks").is_dir():
        return checkout / "notebooks"
    return PACKAGE / "notebooks"


def environment() -> dict[str, str]:
    """The environment variables that prepare a Jupyter server for the lessons.

    `serve` and `lab` set them themselves. On JupyterHub, add them to ``c.Spawner.environment``.

    Returns
    -------
    dict
        Variables that select flh2edu's Voilà template, allow messages of 50 MiB, make Voilà wait for late
        output on a busy machine (it would drop it after 4 s), prefer this Python's kernel, and give each
        kernel one BLAS thread, so that a class does not fight over the cores. They also keep JupyterLab 4.4
        from sending widgets' messages through subshells, as later releases do not either. Unless you have a
        PYTHONSTARTUP of your own, each kernel repairs a fault of ipykernel 7.0 to 7.3 as it starts.

    Examples
    --------
    >>> environment()["OPENBLAS_NUM_THREADS"]
    '1'
    """
    paths = {
        name: os.pathsep.join(filter(None, [str(JUPYTER), os.environ.get(name)]))
        for name in ("JUPYTER_PATH", "JUPYTER_CONFIG_PATH")
    }
    paths["PYTHONSTARTUP"] = os.environ.get("PYTHONSTARTUP") or str(PACKAGE / "widgets" / "_kernel.py")
    return {**paths, "JUPYTER_PREFER_ENV_PATH": "1", **dict.fromkeys(_BLAS_THREADS, "1")}
