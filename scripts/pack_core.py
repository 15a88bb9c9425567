"""Pack the Python core into the archive that the R package carries. The same sources give the same archive."""

import zipfile
from pathlib import Path

ROOT = Path(__file__).parent.parent
ARCHIVE = ROOT / "r-wrapper/inst/python/ancestreg.zip"


def sources() -> dict[str, bytes]:
    """With plain line ends, also from a checkout on Windows."""
    paths = (path for path in (ROOT / "python/ancestreg").rglob("*") if path.suffix in (".py", ".csv", ".md", ".html"))
    names = sorted(path.relative_to(ROOT / "python").as_posix() for path in paths)
    return {name: (ROOT / "python" / name).read_bytes().replace(b"\r\n", b"\n") for name in names}


def pack(path: Path) -> None:
    draft = path.with_suffix(".draft")
    with zipfile.ZipFile(draft, "w") as archive:
        for name, content in sources().items():
            entry = zipfile.ZipInfo(name)  # dated 1980, whenever it is packed
            entry.create_system, entry.external_attr = 3, 0o644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED, 9)
    draft.replace(path)


if __name__ == "__main__":
    pack(ARCHIVE)
