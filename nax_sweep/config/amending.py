"""Apply the overrides of a command that follows a sweep to the sweep's own settings."""

import copy

from nax_sweep.config import overrides
from nax_sweep.config.composer import Composer
from nax_sweep.config.overrides import Config
from nax_sweep.messages.errors import InputError, suggestion

ALWAYS = ("out", "tracking", "device", "pack_size", "max_jobs", "fleet.daily_tables")


def amend(
    config: Config, composer: Composer, arguments: list[str], allowed: tuple[str, ...]
) -> Config:
    """Return the changed settings. Only those under the `allowed` names may change."""
    config, allowed = copy.deepcopy(config), (*allowed, *ALWAYS)
    parsed = [overrides.parse(argument) for argument in arguments]
    for override in parsed:
        key, value = override.key_or_group, override.value()
        if not any(key == name or key.startswith(f"{name}.") for name in allowed):
            raise _refusal(key, config, allowed)
        if override.is_sweep_override():
            raise InputError("`{}` takes one value here. For a list, write `{}=[a,b]`.", key, key)
        if key == "data":
            config["data"] = composer.config([f"data={value}"])["data"]
        elif key != "out":
            overrides.assign(config, override, value)
    keys = {override.key_or_group for override in parsed}
    if "tracking.uri" in keys and "tracking.enabled" not in keys:
        config["tracking"]["enabled"] = True
    return overrides.resolve(config)


def _refusal(key: str, config: Config, allowed: tuple[str, ...]) -> InputError:
    known = overrides.flatten(config)
    if key not in (*known, *config, "grid", "launcher") and not key.startswith("hydra"):
        return InputError("`{}` is not a setting. {}", key, suggestion(key, known))
    return InputError(
        f"{key} cannot be changed by this command, which takes: {', '.join(allowed)}. "
        "Run the sweep's command with it instead."
    )
