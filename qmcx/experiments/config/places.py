"""What Hydra finds at each place on qmcx's search path."""

from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from qmcx import registry
from qmcx.experiments.config import files, lookups
from qmcx.experiments.config.files import ConfigFile
from qmcx.experiments.config.folders import BUILT_IN, primary_name, searched_folders
from qmcx.experiments.config.own_presets import with_own_names

_REGISTRY = "registered-parts"


class Place(Protocol):
    """Paths are Hydra's, such as `generator/halton`, without the file's extension."""

    def has_config(self, path: str) -> bool: ...

    def has_group(self, path: str) -> bool: ...

    def names_in(self, group: str) -> list[str]: ...

    def load(self, path: str) -> ConfigFile: ...


def places_to_search() -> list[tuple[str, str]]:
    """Each place's provider and address, in the order in which they are searched."""
    folders = searched_folders()
    return [
        *([("--config-name", str(folders.primary))] if folders.primary else []),
        ("qmcx", _REGISTRY),
        *(("qmcx", str(folder)) for folder in folders.installed),
        *(("user", str(folder)) for folder in folders.own),
    ]


def place_at(address: str) -> Place:
    if address == _REGISTRY:
        return _RegisteredParts()
    path = Path(address)
    return _Primary(path) if path.is_file() else _Folder(path)


class _RegisteredParts:
    """Each part is an option of its kind, with its defaults. So a plugin needs no YAML."""

    def has_config(self, path: str) -> bool:
        kind, _, name = path.partition("/")
        return bool(registry.catalogue().matches(kind, name))

    def has_group(self, path: str) -> bool:
        return not path or path in registry.KINDS

    def names_in(self, group: str) -> list[str]:
        return registry.catalogue().names(group) if group else list(registry.KINDS)

    def load(self, path: str) -> ConfigFile:
        kind, _, name = path.partition("/")
        return ConfigFile(files.with_defaults(kind, {"name": name}))


@dataclass(frozen=True)
class _Folder:
    folder: Path

    def has_config(self, path: str) -> bool:
        return lookups.is_file(self.folder / f"{path}.yaml")

    def has_group(self, path: str) -> bool:
        return lookups.is_dir(self.folder / path)

    def names_in(self, group: str) -> list[str]:
        entries = (self.folder / group).iterdir()
        return [each.name.removesuffix(".yaml") for each in entries if each.name[0] not in "._"]

    def load(self, path: str) -> ConfigFile:
        file = self.folder / f"{path}.yaml"
        group, is_option, _ = path.partition("/")
        content = files.read(file)
        if self.folder in (
            BUILT_IN,
            *(each.resolve() for each in registry.catalogue().own_folders),
        ):
            content = ConfigFile(with_own_names(content.tree), content.package)
        return files.as_option(content, group, file) if is_option else content


@dataclass(frozen=True)
class _Primary:
    file: Path

    def has_config(self, path: str) -> bool:
        return path == primary_name(self.file)

    def has_group(self, path: str) -> bool:
        return not path

    def names_in(self, group: str) -> list[str]:
        return []

    def load(self, path: str) -> ConfigFile:
        return files.as_primary(files.read(self.file), self.file)
