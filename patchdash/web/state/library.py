"""The models and lessons that a server offers: its own, and those in a teacher's folder."""

import re
from pathlib import Path

from ...model.errors import ModelError
from ...model.files.decoding import read_text
from ...model.files.loading import READERS, catalog_ids, catalog_model, syntax_of
from ...model.model import Model
from ...papers.lesson import Lesson, lesson_from_toml

NETWORK = "network"  # the id of whatever the builder makes
_LESSONS = Path(__file__).parents[2] / "lessons"
_IS_LESSON = re.compile(r"^\s*(\[\[\s*steps\s*\]\]|steps\s*=\s*\[)", re.MULTILINE)


class Library:
    """Everything is read here, once, so no request ever names a file. `problems` lists the files left out."""

    def __init__(self, folder: Path | None = None) -> None:
        self.folder = folder
        # Simple before complex: one patch, then two, then delays.
        models = sorted(map(catalog_model, catalog_ids()), key=lambda m: (bool(m.lags), not m.lags and len(m.states)))
        self.models: dict[str, Model] = {model.id: model for model in models}
        self.lessons: dict[str, Lesson] = {
            path.stem.partition("-")[2]: lesson_from_toml(read_text(path), self.models)
            for path in sorted(_LESSONS.glob("*.toml"))
        }
        self.problems: list[str] = []
        if folder is not None:
            self._add(folder)

    def _add(self, folder: Path) -> None:
        if not folder.is_dir():
            raise ModelError(f"{folder} is not a folder.")
        files = {path.relative_to(folder).as_posix(): path for path in sorted(folder.rglob("*"))}
        wanted = {
            name: path
            for name, path in files.items()
            if re.search(r"\.(toml|ode)(\.txt)?$", name.lower()) and not re.search(r"(^|/)[.~]", name)
        }
        for lessons in (False, True):  # models first, since lessons name them
            for name, path in list(wanted.items()):
                try:
                    text = read_text(path)
                    if bool(_IS_LESSON.search(text)) != lessons:
                        continue
                    self._read(Path(path.name.removesuffix(".txt")).stem, syntax_of(name), text, lessons)
                except ModelError as error:
                    self.problems.append(f"{name}: {error}")
                del wanted[name]

    def _read(self, name: str, syntax: str, text: str, is_lesson: bool) -> None:
        if name in (self.lessons if is_lesson else (*self.models, NETWORK)):
            raise ModelError(f"The name '{name}' is taken; rename the file.")
        if is_lesson:
            self.lessons[name] = lesson_from_toml(text, self.models)
        else:
            self.models[name] = READERS[syntax](text, name)
