"""The variables of a MAT file of version 7.3, which is HDF5 with every array transposed."""

from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

from flh2edu.core import Flh2Error

from ._names import check_order
from ._objects import Instance, cell_array
from ._questions import DAMAGED_VARIABLE, check_bytes


def read_hdf5(path: Path, name: str | None) -> dict[str, Any]:
    try:
        import h5py
    except ImportError:
        raise Flh2Error(
            "It is a MAT file of version 7.3. Reading one needs the package h5py, which is not installed "
            "here. Install it (pip install h5py), or in MATLAB write the file with: save -v7 model.mat"
        ) from None
    with h5py.File(path, "r") as file:
        links: list[tuple[str, Any]] = []
        file.visititems_links(lambda *link: links.append(link))
        shapes, size = {}, 0
        for key, link in links:
            item = file[key] if isinstance(link, h5py.HardLink) else None
            if item is None or (isinstance(item, h5py.Dataset) and (item.external or item.is_virtual)):
                raise Flh2Error("It refers to data in other files. Save the matrices themselves in it.")
            shapes[key.replace("/", ".")] = getattr(item, "shape", ())
            size += getattr(item, "nbytes", 0)
        check_order(shapes, name)
        check_bytes(size)
        variables = {}
        for key in (key for key in file if not key.startswith("#")):
            try:
                variables[key] = _value(file[key])
            except Exception:  # a saved workspace may hold anything at all beside the model
                variables[key] = DAMAGED_VARIABLE
    return variables


def _value(item: Any) -> Any:
    kind = np.bytes_(item.attrs.get("MATLAB_class", b"")).decode()
    if "MATLAB_object_decode" in item.attrs:
        return Instance(kind)
    if "MATLAB_sparse" in item.attrs:
        starts = item["jc"][()].astype(np.int64)
        values, rows = (_array(item["data"]), item["ir"][()]) if "data" in item else ([], [])
        shape = int(item.attrs["MATLAB_sparse"]), len(starts) - 1
        return scipy.sparse.csc_array((values, np.asarray(rows, np.int64), starts), shape)
    if hasattr(item, "keys"):
        fields = {key: _value(item[key]) for key in item}
        if any("MATLAB_class" in item[key].attrs for key in item):
            return fields
        values = zip(*(cell.ravel(order="F") for cell in fields.values()), strict=True)  # an array of structs
        return [dict(zip(fields, record, strict=True)) for record in values]
    if item.attrs.get("MATLAB_empty"):
        return np.empty((0, 0))
    array = _array(item)
    if array.dtype == object:
        return cell_array([_value(item.file[cell]) for cell in array.ravel(order="F")], array.shape)
    return "".join(map(chr, array.flat)) if kind == "char" else array


def _array(dataset: Any) -> np.ndarray:
    array = dataset[()].T
    return array["real"] + 1j * array["imag"] if array.dtype.names else array
