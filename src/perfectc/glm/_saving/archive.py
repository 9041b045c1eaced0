"""A tree of plain values and arrays, as a zip file of JSON and .npy."""

from __future__ import annotations

import contextlib
import io
import json
import math
import os
import shutil
import uuid
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from perfectc._errors import InputError
from perfectc._running.memory import require_memory

FORMAT = 1
_KIND = "perfectc fit"
_INDEX = "fit.json"
# What the zip, JSON and .npy readers raise for bad bytes, and our own code for a misshapen tree.
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, MemoryError),
    *(ValueError, TypeError, LookupError, AttributeError, ArithmeticError, AssertionError),
)


def as_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the name of a file, not {type(path).__name__}")
    return Path(path)


def write(path: Path, tree: Mapping[str, Any]) -> None:
    """Write beside `path` and then rename, so that it never holds part of a file."""
    target = path.resolve()
    if target.exists() and not target.is_file():
        raise InputError(f"path must name an ordinary file, which {str(path)!r} is not")
    if not target.parent.is_dir():
        raise FileNotFoundError(f"cannot save to {str(path)!r}: its folder does not exist")
    arrays: dict[str, NDArray[Any]] = {}
    index = _packed({"kind": _KIND, "format": FORMAT, **tree}, arrays)
    temporary = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with temporary.open("xb") as file:
            if target.exists():
                shutil.copymode(target, temporary)
            with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
                with archive.open(_INDEX, "w") as member:
                    member.write(json.dumps(index, allow_nan=False).encode())
                for name, array in arrays.items():
                    with archive.open(name, "w", force_zip64=True) as member:
                        np.save(member, array, allow_pickle=False)
            file.flush()
            os.fsync(file.fileno())
        os.replace(temporary, target)
    finally:
        temporary.unlink(missing_ok=True)


def read(path: Path) -> dict[str, Any]:
    foreign = InputError(f"{str(path)!r} is not a saved fit. pc.load opens what model.save writes.")
    with path.open("rb") as file:
        if not b"PK".startswith(file.read(2)):  # as a zip file does, however short it was cut
            raise foreign
        with reporting_damage(path):
            archive = zipfile.ZipFile(file)
        if _INDEX not in archive.namelist():
            raise foreign
        size = sum(member.file_size for member in archive.infolist())
        require_memory(3 * size, f"loading {str(path)!r}", "Load it on a larger machine.")
        with reporting_damage(path):
            index = json.loads(archive.read(_INDEX))
        if not (isinstance(index, dict) and index.get("kind") == _KIND):
            raise foreign
        if isinstance(version := index.get("format"), int) and version > FORMAT:
            raise InputError(
                f"{str(path)!r} was saved by a later perfectc, in format {version}, which is newer"
                f" than this version reads ({FORMAT}). Upgrade perfectc to open it."
            )
        with reporting_damage(path):
            if version != FORMAT:
                raise ValueError(f"its format is {version!r}")
            return _unpacked(index, archive)


@contextlib.contextmanager
def reporting_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        reason = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise InputError(
            f"{str(path)!r} is truncated or damaged, so the fit cannot be loaded: {reason}"
        ) from error


def _packed(value: Any, arrays: dict[str, NDArray[Any]]) -> Any:
    """What JSON can hold. Each array moves to `arrays`, and leaves its name behind."""
    if isinstance(value, np.ndarray):
        arrays[name := f"arrays/{len(arrays)}.npy"] = value
        return {"$array": name}
    if isinstance(value, Mapping):
        return {key: _packed(item, arrays) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_packed(item, arrays) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return (
        {"$float": str(value)} if isinstance(value, float) and not math.isfinite(value) else value
    )


def _unpacked(value: Any, archive: zipfile.ZipFile) -> Any:
    match value:
        case {"$array": str(name)}:  # `read` checks the CRC
            return np.lib.format.read_array(io.BytesIO(archive.read(name)), allow_pickle=False)
        case {"$float": str(text)}:
            return float(text)
        case dict():
            return {key: _unpacked(item, archive) for key, item in value.items()}
        case list():
            return [_unpacked(item, archive) for item in value]
    return value
