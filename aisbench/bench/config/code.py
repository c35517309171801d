"""Reads a key that names a user's code: `file.py:name`, or from Python the object itself."""

from typing import Annotated

from ...core.settings import Expected, Setting
from ...errors import InputError
from ...runtime.recipes import Code
from ...usercode.liveobject import LiveObject
from ...usercode.source import Source
from .section import Section

_PATHS = Setting("data", Annotated[list[str] | str, Expected("a list of file paths")], [])


def read_code(entry: Section, key: str) -> Code:
    place, data = entry.at(key), entry.read(_PATHS)
    with place.blamed(f"{key}: "):
        if isinstance(entry[key], str):
            return Source.read(entry[key], place.folder, [data] if isinstance(data, str) else data)
        if place.file is not None:
            raise InputError("expected file.py:name")
        if data:
            raise InputError("data files go with file.py:name; a function carries its own data")
        return LiveObject(entry[key])
