"""Write a file whole or not at all, and never over a file that data were read from."""

import os
import stat
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

# The device, the number and the time of the last change of each file that this process has read as data.
_data_files: set[tuple[int, int, int]] = set()


def _identity(path: Path) -> tuple[int, int, int]:
    """It is the same under every name and link of a file, and changes once the user saves something else there."""
    status = path.stat()
    return status.st_dev, status.st_ino, status.st_mtime_ns


def protect(path: Path) -> None:
    """Remember that data were read from this file, or from the files in this folder."""
    with suppress(OSError):  # the reader says why a file cannot be opened
        files = path.rglob("*") if path.is_dir() else [path]
        _data_files.update(_identity(file) for file in files)


def refuse_data_file(path: str | os.PathLike[str]) -> None:
    target = Path(path).expanduser()
    if target.is_file() and _identity(target) in _data_files:
        raise FileExistsError(f"Data were read from {path}, and writing there would replace them. Name another file.")


def write_whole(path: str | os.PathLike[str], write: Callable[[Path], object]) -> None:
    """Let `write` fill a hidden file beside `path`, then put it in place in one step.

    A file that is replaced passes its permissions on, and a private one is never open to others on the way.
    """
    target = Path(path).expanduser().resolve()  # so that a link stays a link
    if not target.parent.is_dir():
        raise FileNotFoundError(f"The folder {target.parent} for {target.name} does not exist. Make it first.")
    if target.exists() and not target.is_file():
        raise OSError(f"{path} is a folder or a device. Name a file to write.")
    refuse_data_file(path)
    mode = stat.S_IMODE(target.stat().st_mode) if target.exists() else None
    draft = target.with_name(f".{target.stem}.{uuid.uuid4().hex[:8]}{target.suffix}")
    try:
        if mode is not None:
            draft.touch(mode=0o600)
        write(draft)
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        if mode is not None:
            draft.chmod(mode)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: str | os.PathLike[str], text: str) -> None:
    write_whole(path, lambda draft: draft.write_bytes(text.encode()))


def text_or_file(text: str, path: str | os.PathLike[str] | None) -> str | None:
    """The text itself, unless there is a path to write it to."""
    if path is None:
        return text
    write_text(path, text)
    return None
