"""What can be seen of a model's data: the files that it opens, and the values that it reaches."""

import hashlib
from pathlib import Path
from typing import Any

from ...config.recipes import TargetRecipe, digest_of
from ...usercode.files import stamp
from ...usercode.watch import Opened, is_system_file, users_files

_ARGUMENTS = ("args", "kwargs")
_DIGITS = 16  # of a file's SHA-256


class Inputs:
    """Holds a model's inputs as they are now against those that a checkpoint has noted.

    `opened` are the files that loading the model opened. Those in the checkpoint's `folder` are
    noted by their place there, so that they can move with it.
    """

    def __init__(self, recipe: TargetRecipe, opened: Opened, folder: Path) -> None:
        self._recipe, self._folder = recipe, folder.resolve()
        self._code = {path for code in recipe.code.values() for path in code.paths()}
        self._digests: dict[str, str | None] = {}  # None for a file that changed during a run
        self._stamps: dict[str, tuple[int, ...]] = {}
        self._unwritten: dict[str, str | None] = {}
        self._states = [self._state()]
        self.note(opened)

    def _state(self) -> dict[str, str]:
        """The prior is left out, since none of its values is logged."""
        states = {role: code.state() for role, code in self._recipe.code.items() if role != "prior"}
        arguments = [states.pop(role, None) for role in _ARGUMENTS]
        return {"arguments": digest_of(arguments), "values": digest_of(states)}

    def note(self, opened: Opened) -> None:
        rewritten = {path for path in users_files(opened.written) if self._is_noted(path)}
        for path in sorted((users_files(opened.read) | rewritten) - self._code):
            name = self._name(path)
            try:
                now = stamp(path)
                if self._stamps.get(name) == now:
                    continue
                self._stamps[name], digest = now, _digest(path)
            except OSError:
                continue
            if name not in self._digests:
                self._digests[name] = self._unwritten[name] = digest
            elif self._digests[name] not in (digest, None):
                self._digests[name] = self._unwritten[name] = None

    def _is_noted(self, path: Path) -> bool:
        return self._name(path) in self._digests

    def _name(self, path: Path) -> str:
        is_beside = path.is_relative_to(self._folder)
        return path.relative_to(self._folder).as_posix() if is_beside else str(path)

    def everything(self) -> dict[str, Any]:
        """For the first record of a new file."""
        self._unwritten = {}
        return {"state": self._states[0], "files": dict(self._digests)}

    def news(self) -> dict[str, Any]:
        """For a later record: the files that have been noted since the last."""
        files, self._unwritten = self._unwritten, {}
        return {"files": files} if files else {}

    def parting_state(self) -> dict[str, Any]:
        """For a last record, if the model has changed values of its own, such as a counter."""
        state = self._state()
        return {} if state in self._states else {"state": state}

    def compare(self, records: list[dict[str, Any]]) -> tuple[str | None, str | None]:
        """Why the log is not for these inputs; and what else has changed, but may not matter."""
        noted = {name: digest for each in records for name, digest in each.get("files", {}).items()}
        unknown = sorted(self._digests.keys() - noted.keys())
        changed = [name for name, digest in noted.items() if not self._has(name, digest)]
        for name in changed:
            path = self._folder / name
            if noted[name] is not None and _is_data(path):
                return f"was written before {path}, which the model reads, was edited", None
        self._digests = noted | self._digests
        self._unwritten = {k: v for k, v in self._unwritten.items() if noted.get(k) != v}

        states = [each["state"] for each in records if "state" in each]
        if records[0]["format"] == 1:  # which has one digest, and no file that was read at import
            is_same = states[0] == self._recipe.fingerprint
        else:
            changed += unknown
            is_same = self._states[0] in states
            if self._states[0]["arguments"] not in [each["arguments"] for each in states]:
                return "was written for another model: a value in args or kwargs differs", None
            self._states += states
        if changed:
            return None, f"the file {self._folder / changed[0]}"
        return None, None if is_same else "a value that the function reaches"

    def _has(self, name: str, digest: str | None) -> bool:
        try:
            return digest == (self._digests.get(name) or _digest(self._folder / name))
        except OSError:
            return False


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:_DIGITS]


def _is_data(path: Path) -> bool:
    """Whether any edit of it counts. Code has comments, and a system's files vary by machine."""
    return path.is_file() and path.suffix != ".py" and not is_system_file(path)
