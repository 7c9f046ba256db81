"""Reads a config file so that it applies, or is refused by name.

Hydra would put a preset without a `# @package` line where no job looks, and would take a plain
`problem: asian_50` for a value. Here both come to mean what their author meant.
"""

import codecs
import dataclasses
import functools
import itertools
import re
from pathlib import Path
from typing import Any

import yaml
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from qmcx import registry
from qmcx.errors import SettingError
from qmcx.experiments.config import lookups
from qmcx.experiments.config.groups import GROUPS, PARTS, PRESETS
from qmcx.experiments.config.overrides import literal
from qmcx.experiments.tracking import uris

BASE = "config"
GLOBAL = "_global_"
# Hydra lets a file choose only in the groups that come before its own.
_MAY_CHOOSE = {"experiment": ("problem", "method"), "method": ("problem",)}
_BEFORE_METHOD = ("problem", "method")
_OPEN_TO_AUTO = ("generator", "normal", "construction", "estimator", "reducers")
_PACKAGE = re.compile(r"^\s*#\s*@package\s+(\S+)\s*$", re.MULTILINE)
_SWITCHES = ("on", "off", "yes", "no")
_OCTAL = re.compile(r"[-+]?0+[1-7][0-7]+")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


@dataclasses.dataclass(frozen=True)
class ConfigFile:
    """A file's keys, which no reader may change, and the package that its header names."""

    tree: dict[str, Any]
    package: str | None = None


def read(path: Path) -> ConfigFile:
    return parsed(path, lookups.read_bytes(path))


@functools.lru_cache(maxsize=256)
def parsed(path: Path, data: bytes) -> ConfigFile:
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8-sig")
    try:
        text = data.decode(encoding)
        tree = OmegaConf.to_container(OmegaConf.create(_with_words_as_keys(text)))
        _check_commas(path, text)
    except UnicodeError:
        raise SettingError(f"{path} is not in UTF-8. Save it in that encoding.") from None
    except (yaml.YAMLError, OmegaConfBaseException, AssertionError) as error:
        mark = getattr(error, "problem_mark", None)
        place = f" at line {mark.line + 1}" if mark else ""
        reason = getattr(error, "problem", None) or str(error).partition("\n")[0]
        if "tracking.uri" in str(error):  # The message may quote any piece of a password.
            reason = "tracking.uri is not plain text, so put it in MLFLOW_TRACKING_URI"
        raise SettingError(
            f"{path} cannot be read{place}: {uris.without_secrets(reason)}. Mend its YAML."
        ) from None
    if not isinstance(tree, dict):
        raise SettingError(f"{path} holds a list. Give keys with their values, as in seed: 2.")
    header = _PACKAGE.search(text)
    return ConfigFile({str(key): value for key, value in tree.items()}, header and header[1])


def _with_words_as_keys(text: str) -> str:
    """Quotes the keys that YAML would read as true or false, such as a Bermudan's `on`.

    Also the digits that it would read as octal, such as the ticker 0700.
    """
    for before, token in reversed(list(itertools.pairwise(yaml.scan(text)))):
        if isinstance(token, yaml.ScalarToken):
            start, end = token.start_mark.index, token.end_mark.index
            is_switch = isinstance(before, yaml.KeyToken) and text[start:end].lower() in _SWITCHES
            if is_switch or _OCTAL.fullmatch(text[start:end]):
                text = f'{text[:start]}"{text[start:end]}"{text[end:]}'
    return text


def _check_commas(path: Path, text: str) -> None:
    """Between brackets YAML cuts 0,5 in two. A space after the other commas gives that away."""
    for number, line in enumerate(text.splitlines(), 1):
        bare = re.sub(r"'[^']*'|\"[^\"]*\"|#.*", "", line)
        for items in re.findall(r"[\[{]([^\[\]{}]*)[\]}]", bare):
            cut = re.search(r"(?<![^\s:-])\d+,\d+(?=, |\s*$)", items)
            if cut and re.search(r", |: ", items):
                raise SettingError(
                    f"{path}, line {number}: {cut[0]} would be read as two numbers. Write "
                    f"{cut[0].replace(',', '.')}, or put a space after the comma."
                )


def as_option(file: ConfigFile, group: str, path: Path) -> ConfigFile:
    """The file as Hydra is to see it, when it is an option of this group."""
    if file.package == GLOBAL or (group in PRESETS and file.package is None):
        return ConfigFile(_with_choices(file.tree, group, path), GLOBAL)
    if group in registry.KINDS and file.package is None:
        return ConfigFile(with_defaults(group, file.tree))
    return file


def as_primary(file: ConfigFile, path: Path) -> ConfigFile:
    """A file that `--config-name` names. Its keys are laid over qmcx's own config."""
    entries = [each for each in _defaults(file.tree, path) if each not in (BASE, f"/{BASE}")]
    defaults = [BASE, *entries] if "_self_" in entries else [BASE, *entries, "_self_"]
    return ConfigFile(_with_choices(file.tree | {"defaults": defaults}, "", path))


def with_defaults(kind: str, node: dict[str, Any]) -> dict[str, Any]:
    """A part's node, with each setting that it leaves out at the part's default."""
    if "_target_" in node or "name" not in node:
        return node
    return {"name": node["name"], **literal(defaults_of(kind, node["name"])), **node}


def defaults_of(kind: str, name: object) -> dict[str, Any]:
    """Those defaults of a registered part that YAML can hold."""
    entries = registry.catalogue().matches(kind, str(name))
    defaults = entries[0].defaults if len(entries) == 1 else {}
    return {key: _listed(value) for key, value in defaults.items() if _is_yaml(value)}


def _is_yaml(value: object) -> bool:
    if isinstance(value, list | tuple):
        return all(map(_is_yaml, value))
    return value is None or type(value) in (bool, int, float, str)


def _listed(value: object) -> object:
    return [_listed(each) for each in value] if isinstance(value, list | tuple) else value


def _with_choices(tree: dict[str, Any], own_group: str, path: Path) -> dict[str, Any]:
    """The tree, with each key that names an option moved to the defaults list.

    The option's own settings then come with it, and one that is typed can replace it.
    """
    tree, choices = dict(tree), {}
    for group in GROUPS:
        node: Any = tree.get(group)
        if group == "method" and node == "auto" and own_group in _BEFORE_METHOD:
            # The engine chooses only the parts that have no name.
            tree = dict.fromkeys(_OPEN_TO_AUTO) | tree
        elif isinstance(node, str):
            choices[group] = tree.pop(group)
        elif group in (*PARTS, "executor") and group != own_group and _names_an_option(node):
            choices[group] = node["name"]
            tree[group] = {key: value for key, value in node.items() if key != "name"}
        elif group in PRESETS and isinstance(node, list | dict):
            raise SettingError(
                f"In {path}, {group} is not one name. To sweep, list the names under "
                "hydra.sweeper.params."
            )
        elif group in tree and node is None and group not in ("method", "reducer"):
            choices[group] = tree.pop(group)
    for group, name in choices.items():
        if own_group and group in PRESETS and name and group not in _MAY_CHOOSE.get(own_group, ()):
            raise SettingError(
                f"{path} cannot choose the {group} {name}. Choose that in an experiment, or build "
                "on a file of the same folder by listing it under defaults."
            )
    entries = [_as_override(entry) for entry in _defaults(tree, path)]
    entries += [{f"override /{group}": name} for group, name in choices.items()]
    if entries:
        tree["defaults"] = sorted(entries, key=_is_override)
    return tree


def _names_an_option(node: Any) -> bool:
    if not isinstance(node, dict) or "name" not in node or "_target_" in node:
        return False
    return node["name"] is None or (isinstance(node["name"], str) and "${" not in node["name"])


def _defaults(tree: dict[str, Any], path: Path) -> list[Any]:
    entries = tree.get("defaults") or []
    if not isinstance(entries, list):
        raise SettingError(f"In {path}, defaults is no list. Start each of its lines with a dash.")
    return entries


def _as_override(entry: Any) -> Any:
    """qmcx's own config lists every group already, so a second choice has to override it."""
    if isinstance(entry, dict) and len(entry) == 1:
        [(key, name)] = entry.items()
        if str(key).lstrip("/") in GROUPS:
            return {f"override /{key.lstrip('/')}": name}
    return entry


def _is_override(entry: Any) -> bool:
    return isinstance(entry, dict) and any(str(key).startswith("override ") for key in entry)
