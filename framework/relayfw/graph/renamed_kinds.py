"""Building a stage of a renamed kind as one of its successor."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from relayfw.base.errors import InputError
from relayfw.extension.interface import ONLY_OUTPUT
from relayfw.extension.registry import registry
from relayfw.extension.renames import RenamedKind, renamed_warning
from relayfw.extension.shipped_files import release_of
from relayfw.graph.scheme import Entry, StageSpec


class RenamedKinds:
    """The stages of one scheme whose kinds have been renamed."""

    def __init__(self) -> None:
        self._renames: dict[str, RenamedKind] = {}
        self.warnings: dict[str, str] = {}
        """Each with the first place that earned it."""

    def updated(self, name: str, spec: StageSpec) -> StageSpec:
        kinds, kind = registry().stages, spec.kind
        if kind is None or (rename := kinds.renamed.get(str(kind.value))) is None:
            return spec
        if kinds.find(rename.old).kind != rename.new:
            self._warn(f'the stage kind "{rename.old}" is retired; its successor is {rename.new}', kind)
            return spec
        self._renames[name] = rename
        if rename.old != rename.new:
            tables = (rename.inputs, rename.outputs, rename.settings)
            changes = [f"{new} for {old}" for table in tables for old, new in table.items()]
            changes += [f"{key} = {value!r}" for key, value in rename.presets.items()]
            details = f", with {', '.join(changes)}" if changes else ""
            self._warn(f"the stage kind {renamed_warning(rename.old, rename.new)}{details}", kind)

        def with_new_keys(entries: Mapping[str, Entry], new_keys: Mapping[str, str]) -> dict[str, Entry]:
            for key in (key for key in entries if key in new_keys):
                if new_keys[key] in entries and new_keys[key] not in new_keys:
                    raise InputError(f'stage "{name}": give only one of {key} and {new_keys[key]}', entries[key].place)
                if rename.old == rename.new:
                    self._warn(f"in a {rename.new} stage, {renamed_warning(key, new_keys[key])}", entries[key])
            return {new_keys.get(key, key): entry for key, entry in entries.items()}

        # As in a default, no name of the scheme's can reach into a preset.
        presets = {key: replace(kind, value=value, scope=".") for key, value in rename.presets.items()}
        return replace(
            spec,
            kind=replace(kind, value=rename.new),
            inputs=with_new_keys(spec.inputs, rename.inputs),
            settings=presets | with_new_keys(spec.settings, rename.settings),
        )

    def output(self, stage: str, port: str | None) -> str | None:
        return self._renames[stage].outputs.get(port or ONLY_OUTPUT, port) if stage in self._renames else port

    def settings(self, stage: str) -> Mapping[str, str]:
        return self._renames[stage].settings if stage in self._renames else {}

    def _warn(self, warning: str, entry: Entry) -> None:
        # A released form has its own warning, and is not the user's to change.
        if not release_of(Path(entry.place.source)):
            self.warnings.setdefault(warning, f"{entry.place}: {warning}")
