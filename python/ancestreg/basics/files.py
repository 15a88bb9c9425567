"""Write a file whole or not at all."""

import os
import uuid
from collections.abc import Callable
from pathlib import Path


def write_whole(path: str | os.PathLike[str], write: Callable[[Path], object]) -> None:
    """Let `write` fill a hidden file beside `path`, then put it in place in one step."""
    target = Path(path).expanduser().resolve()  # so that a link stays a link
    if not target.parent.is_dir():
        raise FileNotFoundError(f"The folder {target.parent} for {target.name} does not exist. Make it first.")
    if target.exists() and not target.is_file():
        raise OSError(f"{path} is a folder or a device. Name a file to write.")
    draft = target.with_name(f".{target.stem}.{uuid.uuid4().hex[:8]}{target.suffix}")
    try:
        write(draft)
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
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
