"""Write a file whole or not at all, and never over a file that data were read from."""

import os
import stat
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

# Each file that this process has read as data, with its identity at that time.
_data_files: dict[Path, tuple[int, int, int]] = {}


def _identity(path: Path) -> tuple[int, int, int]:
    """It follows a file that is renamed. The time tells it from a new file that gets a deleted one's number."""
    status = path.stat()
    return status.st_dev, status.st_ino, status.st_mtime_ns


def protect(path: Path) -> None:
    """Remember that data were read from this file, or from the files in this folder."""
    with suppress(OSError):  # the reader says why a file cannot be opened
        files = path.rglob("*") if path.is_dir() else [path]
        _data_files.update({file.resolve(): _identity(file) for file in files})


def _holds_data(target: Path) -> bool:
    """Under any name or link, and also once a logger has added rows or an editor has saved it anew."""
    known = _data_files.copy()
    return _identity(target) in known.values() or any(one.exists() and one.samefile(target) for one in known)


def _mode_to_pass_on(target: Path, path: str | os.PathLike[str]) -> int | None:
    """The permissions of the file that stands there, if it may be replaced; or None if there is none."""
    if not target.parent.is_dir():
        raise FileNotFoundError(f"The folder {target.parent} for {target.name} does not exist. Make it first.")
    if not target.exists():
        _data_files.pop(target, None)
        return None
    if not target.is_file():
        raise OSError(f"{path} is a folder or a device. Name a file to write.")
    if _holds_data(target):
        raise FileExistsError(f"Data were read from {path}, and writing there would replace them. Name another file.")
    mode = stat.S_IMODE(target.stat().st_mode)
    if not (mode & 0o222 and os.access(target, os.W_OK)):
        raise PermissionError(f"The file {path} is read-only. Name another file, or allow it to be written.")
    return mode


def write_whole(path: str | os.PathLike[str], write: Callable[[Path], object]) -> None:
    """Let `write` fill a hidden file beside `path`, then put it in place in one step.

    A file that is replaced passes its permissions on, and a private one is never open to others on the way.
    """
    target = Path(path).expanduser().resolve()  # so that a link stays a link
    mode = _mode_to_pass_on(target, path)
    draft = target.with_name(f".{uuid.uuid4().hex[:12]}{target.suffix[:9]}")
    try:
        if mode is not None:
            draft.touch(mode=0o600)
        write(draft)
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        if mode is not None:
            draft.chmod(mode)
        draft.replace(target)
    except OSError as error:
        reason = error.strerror or error
        raise type(error)(f"The file {path} could not be written ({reason}). Name another place.") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def write_text(path: str | os.PathLike[str], text: str) -> None:
    write_whole(path, lambda draft: draft.write_bytes(text.encode()))


def text_or_file(text: str, path: str | os.PathLike[str] | None) -> str | None:
    """The text itself, unless there is a path to write it to."""
    if path is None:
        return text
    write_text(path, text)
    return None
