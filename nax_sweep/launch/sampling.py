"""Ask Optuna for new points, and tell it their scores."""

import itertools
import json
import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import optuna
from hydra.errors import InstantiationException
from hydra.utils import instantiate
from optuna.distributions import check_distribution_compatibility
from optuna.trial import Trial, TrialState

from nax_sweep.config.overrides import Config
from nax_sweep.config.sweepers import SearchSettings
from nax_sweep.launch.space import Space
from nax_sweep.messages.credentials import scrub
from nax_sweep.messages.errors import InputError, cause
from nax_sweep.messages.facts import Fact

PATIENCE = 3  # repeated points from the sampler, before one is drawn at random
RANDOM_DRAWS = 30  # for a point among fixed settings, whose combinations may all be taken
RENAMED = {"n_ehvi_candidates": "n_ei_candidates"}  # since Optuna 2
TRIAL = "nax.trial"


class Sampler:
    """A seeded study in memory, which gives no point twice.

    `extend` is the user's function that suggests further settings to each trial.
    """

    def __init__(
        self,
        space: Space,
        settings: SearchSettings,
        seed: int,
        extend: Callable[[Trial], None] | None,
    ) -> None:
        self.space, self.extend = space, extend
        sampler, seed = _sampler(settings.sampler, seed)
        self.study = optuna.create_study(sampler=sampler, direction=settings.direction)
        self._random = optuna.create_study(sampler=optuna.samplers.RandomSampler(seed))
        self._seen: set[str] = set()

    @property
    def count(self) -> int:
        """How many points it has given."""
        return len(self._seen)

    def ask(self, fixed: Config, earlier: Config | None = None) -> Trial | None:
        """Return a new trial, with the `fixed` parameters if it can. None if no point is left.

        `earlier` is what an earlier command got here, which stands whatever the sampler says now.
        """
        trial = self._new(fixed) or self._new({})
        if earlier is not None and (trial is None or trial.params != earlier):
            if trial is not None:
                self.study.tell(trial, state=TrialState.FAIL)
            trial = self._draw(self.study, earlier)
        if trial is not None:
            self._seen.add(_key(trial))
        return trial

    def tell(self, trial: Trial, name: str, score: float | None) -> None:
        """Take the score of the trial with that id, or None if it failed."""
        trial.set_user_attr(TRIAL, name)
        if score is None or math.isnan(score):
            self.study.tell(trial, state=TrialState.FAIL)
        else:
            self.study.tell(trial, score)

    def _new(self, fixed: Config) -> Trial | None:
        if self.extend is None and self.count >= self.space.size:
            return None
        for _ in range(PATIENCE):
            if _key(trial := self._draw(self.study, fixed)) not in self._seen:
                return trial
            self.study.tell(trial, state=TrialState.FAIL)
        for _ in range(RANDOM_DRAWS if fixed else RANDOM_DRAWS * (self.count + 1)):
            if _key(drawn := self._draw(self._random, fixed)) not in self._seen:
                return self._draw(self.study, drawn.params)
        return None

    def _draw(self, study: optuna.Study, fixed: Config) -> Trial:
        if fixed:
            study.enqueue_trial(fixed)
        trial = study.ask(self.space.distributions)
        if self.extend is not None:
            self.extend(trial)
        return trial


class Mirror:
    """A copy of a search in one of Optuna's storages, for its dashboard and its plots."""

    def __init__(self, storage: str, name: str, direction: Any, space: Space) -> None:
        try:
            # A study cannot change a setting's choices, so another space goes on in a new one.
            for number in itertools.count(1):
                self.study = optuna.create_study(
                    storage=storage,
                    study_name=name if number == 1 else f"{name}-{number}",
                    direction=direction,
                    load_if_exists=True,
                )
                if _takes(self.study, space):
                    break
        except Exception as error:
            raise InputError(
                scrub(
                    Fact("`hydra.sweeper.storage={}` cannot be used ({}). ", storage, cause(error))
                )
                + "Give another, such as sqlite:///optuna.db, or leave it out."
            ) from None
        self._held = {trial.user_attrs.get(TRIAL) for trial in self.study.trials}

    def update(self, source: optuna.Study) -> None:
        """Add the scored trials that the copy lacks."""
        for trial in source.get_trials(states=[TrialState.COMPLETE]):
            if (name := trial.user_attrs[TRIAL]) not in self._held:
                self._held.add(name)
                self.study.add_trial(trial)


def _takes(study: optuna.Study, space: Space) -> bool:
    try:
        for trial in study.get_trials(deepcopy=False):
            for key in trial.distributions.keys() & space.distributions.keys():
                check_distribution_compatibility(trial.distributions[key], space.distributions[key])
    except ValueError:
        return False
    return True


@contextmanager
def quietly() -> Iterator[None]:
    """Keep Optuna from logging each trial across the progress bar."""
    before = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
            warnings.simplefilter("ignore", FutureWarning)
            yield
    finally:
        optuna.logging.set_verbosity(before)


def _sampler(config: Config, seed: int) -> tuple[Any, int]:
    given = {RENAMED.get(key, key): value for key, value in config.items() if value is not None}
    if "seed" in config:
        seed = given.setdefault("seed", seed)
    try:
        return instantiate(given, _convert_="all"), seed
    except InstantiationException as error:
        why = cause(error.__cause__ or error)
        raise InputError("Optuna refused `hydra.sweeper.sampler` ({}). Change it.", why) from None


def _key(trial: Trial) -> str:
    return json.dumps(trial.params, sort_keys=True)
