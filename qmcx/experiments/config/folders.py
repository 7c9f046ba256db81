"""Where the options of each config group are found."""

import contextlib
from collections.abc import Iterator, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path

import qmcx.conf
from qmcx import registry
from qmcx.errors import SettingError
from qmcx.experiments.config import files, lookups
from qmcx.experiments.config.groups import unknown_option

BUILT_IN = Path(qmcx.conf.__file__).resolve().parent


@dataclass(frozen=True)
class Folders:
    """qmcx's own folder and its plugins', and then the user's: those named, and ./conf.

    `primary` is the user's file that takes the place of qmcx's config.yaml.
    """

    installed: tuple[Path, ...]
    own: tuple[Path, ...]
    primary: Path | None = None

    @classmethod
    def find(cls, named: Sequence[Path] = (), config_name: str | None = None) -> "Folders":
        for folder in named:
            if not folder.is_dir():
                raise SettingError(
                    f"There is no folder {folder}. Name the one that holds your problem/ files."
                )
        own = [folder.resolve() for folder in (*named, Path("conf")) if folder.is_dir()]
        own = [folder for folder in dict.fromkeys(own) if folder != BUILT_IN]
        plugins = [folder.resolve() for folder in registry.catalogue().config_folders]
        return cls((BUILT_IN, *plugins), tuple(own), _primary(own, config_name))

    @property
    def config_name(self) -> str:
        return primary_name(self.primary) if self.primary else files.BASE

    def options(self, group: str) -> list[str]:
        """The registered parts of this kind, and then the group's files."""
        group = "reducer" if group == "reducers" else group
        folders = [folder / group for folder in (*self.installed, *self.own)]
        stems = sorted(file.stem for folder in folders for file in folder.glob("*.yaml"))
        return list(dict.fromkeys([*registry.catalogue().names(group), *stems]))

    def file(self, group: str, name: str) -> Path | None:
        """The option's file, or None for a registered part, which needs none."""
        installed, own = (
            [file for each in folders if lookups.is_file(file := each / group / f"{name}.yaml")]
            for folders in (self.installed, self.own)
        )
        is_part = bool(registry.catalogue().matches(group, name))
        # Hydra takes the first of a name, and would ignore the user's.
        same = own and installed and lookups.read_bytes(installed[0]) == lookups.read_bytes(own[0])
        if own and (installed or is_part) and not same:
            raise SettingError(
                f"{own[0]} has the name of the installed {group} {name}, which would hide it. "
                "Rename your file."
            )
        if not (installed or own or is_part):
            for folder in self.own:
                if (misnamed := folder / group / f"{name}.yml").is_file():
                    raise SettingError(f"Hydra reads no {misnamed}. Rename it to {name}.yaml.")
            raise unknown_option(group, name, self.options)
        return None if is_part else [*installed, *own][0]

    @contextlib.contextmanager
    def searched(self) -> Iterator[None]:
        """While this lasts, a Hydra that starts on qmcx.conf searches these folders."""
        token = _searched.set(self)
        try:
            yield
        finally:
            _searched.reset(token)


_searched: ContextVar[Folders] = ContextVar("searched")


def searched_folders() -> Folders:
    return _searched.get(None) or Folders.find()


def primary_name(file: Path) -> str:
    """The name under which Hydra loads a user's primary config, which includes qmcx's."""
    return f"own_{files.BASE}" if file.stem == files.BASE else file.stem


def _primary(own: Sequence[Path], config_name: str | None) -> Path | None:
    if config_name is None:
        return None
    name = f"{config_name.removesuffix('.yaml')}.yaml"
    found = next((file for folder in own if (file := folder / name).is_file()), None)
    if found is None and name != f"{files.BASE}.yaml":
        raise SettingError(
            f"There is no {name} in ./conf, or in a folder that --config-dir names. Put it there."
        )
    return found
