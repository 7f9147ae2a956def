"""Write files so that none is overwritten unasked and none is left half written."""

import os
import secrets
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from calibration.core.errors import InputError


def check_outputs(outputs: Mapping[str, Path], inputs: Sequence[Path], overwrite: bool) -> None:
    """Refuse, before any work is done, outputs that could not or must not be written.

    `outputs` is keyed by the name of the option that gave each path.
    """
    seen: dict[Path, str] = {}
    for option, path in outputs.items():
        if (other := seen.setdefault(path.resolve(), option)) != option:
            raise InputError(f"{other} and {option} both name {path}. Give each its own file.")
        if not path.parent.is_dir():
            raise InputError(f"{option} {path}: there is no folder {path.parent}. Create it first.")
        if not os.access(path.parent, os.W_OK):
            raise InputError(f"{option} {path}: that folder cannot be written to. Choose another.")
        if not path.exists():
            continue
        if not path.is_file():
            raise InputError(f"{option} {path} is not an ordinary file. Give the name of one.")
        if any(source.exists() and path.samefile(source) for source in inputs):
            raise InputError(f"{option} {path} is one of the input files. Choose another name.")
        if not overwrite:
            raise _exists(path)


@contextmanager
def staged(paths: Sequence[Path], overwrite: bool) -> Iterator[dict[Path, Path]]:
    """Give a draft to write for each path; the drafts take those names only if all succeed."""
    # Resolved, so that a symbolic link is written through and the rename stays on one disk.
    drafts = {
        path: path.resolve().with_name(f".calibration-{secrets.token_hex(6)}{path.suffix}")
        for path in paths
    }
    try:
        yield drafts
        for path in paths:
            if path.exists():
                if not overwrite:  # It appeared while we were working.
                    raise _exists(path)
                shutil.copymode(path, drafts[path])  # Survey data are often private.
        for path, draft in drafts.items():
            draft.replace(path.resolve())
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)


def _exists(path: Path) -> InputError:
    return InputError(f"{path} exists already. Choose another name, or give --overwrite.")
