"""A folder that keeps a study's finished runs. docs/reference.md describes its files."""

import hashlib
import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..base.files import write_text
from ..base.phrases import listed
from ..svar.simulation import SVAR, draw_noise
from .runs import Record, StudySettings

FORMAT = "ancestreg-study"
VERSION = 1
_KEYS_OF_A_RUN = {"n", "model", "repeat", "scores"}


def describe(models: Sequence[SVAR], sizes: Sequence[int], repeats: int, settings: StudySettings) -> dict[str, Any]:
    """Everything that decides a study's numbers. A noise function is known by what it draws."""
    noise = settings.noise
    if callable(noise):
        noise = "function " + _digest([draw_noise(noise, np.random.default_rng(0), 10_000, len(models[0].names))])
    shock_sizes = [model.shock_sizes for model in models if (model.shock_sizes != 1).any()]
    return {
        **vars(settings),
        "methods": list(settings.methods),
        "noise": noise,
        "models": _digest([model.coefficients for model in models] + shock_sizes),
        "n": sorted(sizes),
        "runs": repeats,
    }


def _digest(arrays: Sequence[Any]) -> str:
    digest = hashlib.sha256()
    for array in arrays:
        # Single precision, so that the last bits of another machine's linear algebra do not count as another model.
        digest.update(repr(array.shape).encode() + (array + 0.0).astype("<f4").tobytes())
    return digest.hexdigest()[:32]


class Checkpoint:
    def __init__(self, folder: str | os.PathLike[str], settings: dict[str, Any]) -> None:
        self.folder = Path(folder).expanduser()
        if self.folder.is_file():
            raise ValueError(f"The checkpoint {self.folder} is a file. Name a folder, which may be new.")
        self.folder.mkdir(parents=True, exist_ok=True)
        manifest = self.folder / "study.json"
        if manifest.exists():
            self._compare(_read(manifest), settings)
        elif any(self.folder.glob("runs-*.json")):
            raise ValueError(
                f"The checkpoint {self.folder} has runs but no study.json with their settings. Use a new folder."
            )
        else:
            write_text(
                manifest, json.dumps({"format": FORMAT, "version": VERSION, "settings": settings}, indent=1) + "\n"
            )

    def load(self) -> list[Record]:
        return [record for path in sorted(self.folder.glob("runs-*.json")) for record in _runs_in(path)]

    def save(self, records: list[Record]) -> None:
        write_text(self.folder / "runs-{n}-{model}-{repeat}.json".format(**records[0]), json.dumps(records) + "\n")

    def _compare(self, stored: Any, settings: dict[str, Any]) -> None:
        if not (isinstance(stored, dict) and stored.get("format") == FORMAT and {"version", "settings"} <= set(stored)):
            raise ValueError(
                f"{self.folder / 'study.json'} is damaged, or is no checkpoint of ancestreg, so the settings of the "
                "runs beside it are unknown. Use a new folder."
            )
        if stored["version"] > VERSION:
            raise ValueError(
                f"The checkpoint {self.folder} has the format version {stored['version']}. Update ancestreg to open it."
            )
        changes = [
            "other models" if name == "models" else f"{name} {stored['settings'].get(name)}, not {value}"
            for name, value in settings.items()
            if stored["settings"].get(name) != value
        ]
        if changes:
            raise ValueError(
                f"The checkpoint {self.folder} was made with other settings ({listed(changes)}). "
                "Repeat those settings, or use a new folder."
            )


def _read(path: Path) -> Any:
    """None if it is no JSON."""
    try:
        return json.loads(path.read_bytes())
    except ValueError:
        return None


def _runs_in(path: Path) -> list[Record]:
    runs = _read(path)
    if not (isinstance(runs, list) and all(isinstance(run, dict) and set(run) >= _KEYS_OF_A_RUN for run in runs)):
        raise ValueError(f"The checkpoint file {path} is damaged. Delete it, and its runs are done again.")
    return runs
