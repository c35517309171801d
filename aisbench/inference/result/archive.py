"""A saved result. runtime/formats.md gives the format."""

import io
import json
import os
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from ...core.layout import Labels, Layout
from ...errors import InputError
from ...runtime import migrations
from ...runtime.files import write_whole
from ...toolkit.steps.estimate import Mode

FORMAT_VERSION = 3
_ARRAYS = ("mean", "mean_se", "samples", "log_weights")
_PLAIN = (
    "log_z",
    "log_z_se",
    "ess",
    "evaluations",
    "gradient_evaluations",
    "status",
    "names",
    "rejected",
    "warnings",
)


def save(path: str | os.PathLike[str], fields: dict[str, Any]) -> None:
    labels = fields["_labels"]
    about = {"aisbench_result": FORMAT_VERSION} | {name: fields[name] for name in _PLAIN}
    about |= {
        "layout": fields["_layout"].as_json(),
        "dims": labels.dims,
        "coords": [*labels.coords],
    }
    about["modes"] = [[mode.location.tolist(), mode.mass, mode.starts] for mode in fields["modes"]]
    arrays = {name: fields[name] for name in _ARRAYS if fields[name] is not None}
    for number, own in enumerate(labels.coords.values()):
        arrays[f"coords_{number}"] = own.astype(str) if own.dtype == object else own
    np.savez(buffer := io.BytesIO(), about=json.dumps(about), **arrays)
    write_whole(Path(path), buffer.getvalue())


def load(path: str | os.PathLike[str]) -> dict[str, Any]:
    try:
        raw = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    try:
        fields = _fields(_members(raw))
    except Exception:  # damaged bytes can make zipfile and NumPy raise anything
        raise InputError(f"{path} is not a saved aisbench result, or it is damaged") from None
    if fields is None:
        raise InputError(f"{path} is from a newer aisbench; upgrade to read it")
    return fields


def _members(raw: bytes) -> dict[str, Any]:
    """Each is read to its end before NumPy sees it, since only that checks its CRC."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        contents = {name.removesuffix(".npy"): archive.read(name) for name in archive.namelist()}
    return {name: np.load(io.BytesIO(each), allow_pickle=False) for name, each in contents.items()}


def _fields(members: dict[str, Any]) -> dict[str, Any] | None:
    """None for a newer format."""
    about = migrations.saved_result(json.loads(str(members["about"])))
    if about["aisbench_result"] > FORMAT_VERSION:
        return None
    if about["log_z_se"] is None:
        members.setdefault("mean_se", None)
    modes = [Mode(np.array(location), *rest) for location, *rest in about["modes"]]
    arrays = {name: members[name] for name in _ARRAYS}
    layout = Layout.of_json(about["layout"])
    coords = {name: members[f"coords_{n}"] for n, name in enumerate(about["coords"])}
    others = {"modes": modes, "_layout": layout, "_labels": Labels(about["dims"], coords)}
    return {name: about[name] for name in _PLAIN} | arrays | others
