"""`amends.compare`."""

import os
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from itertools import islice
from typing import Any

from amends.api.callbacks import OnProgress, OnReuse, check_callbacks, counting
from amends.api.messages import readable_errors
from amends.api.results import Comparison
from amends.checking import check, warn
from amends.experiments import comparison
from amends.experiments.lineup import line_up
from amends.experiments.runner import open_runner
from amends.inputs import Inputs, ScenarioSource, SettingsSource, read_inputs
from amends.plain_values import plain_table, whole_number
from consensus.errors import InputError
from consensus.reputation import Settings
from consensus.user_code import Factory, providing
from devnet.scenario.blueprint import parse_assignments
from devnet.virtual.engines import check_engine

MAX_SEEDS = 10_000
MAX_SWEPT_VALUES = 100_000


def compare(
    scenario: ScenarioSource,
    *,
    policies: str | Factory | Iterable[str | Factory] | None = None,
    seeds: int = 5,
    engine: str = "full",
    sweep: Mapping[str, Iterable[object]] | str | None = None,
    settings: SettingsSource | None = None,
    executor: Executor | None = None,
    cluster: str | None = None,
    out: str | os.PathLike[str] | None = None,
    on_progress: OnProgress | None = None,
    on_reuse: OnReuse | None = None,
) -> Comparison:
    """Simulate a scenario for several policies, each with the seeds from 1 to `seeds`.

    `policies` may also name the scenario's variants. By default they are its variants, or else all
    the built-in policies, or with a sweep its own. `sweep` tries each value of one setting, as in
    `{"alpha": [2, 3]}`. `engine` is "full" or "fast". The runs use this machine's cores, unless
    `executor` or `cluster`, a Dask scheduler's address, is given. The folder `out` gets the report,
    and a journal from which a later call takes the runs that are already done.

    `on_progress(done, total)` is called after each run, and `on_reuse(count)` at the end.
    """
    with readable_errors():
        seeds = whole_number(seeds, "seeds", 1, MAX_SEEDS)
        check_callbacks(on_progress=on_progress, on_reuse=on_reuse)
        inputs = read_inputs(scenario, settings=settings)
        swept = _swept_settings(sweep)
        names = None if policies is None else _references(policies, inputs)
        is_whole = settings is None or isinstance(settings, Settings)
        overrides = {} if is_whole else plain_table(settings, "settings")
        with providing(inputs.code):
            engine = check_engine(engine, inputs.scenario, warn)
            contenders = line_up(inputs.scenario, names, swept, overrides)
            named = inputs.named_settings | parse_assignments(swept).keys()
            check([each.scenario for each in contenders], named)
        total = len(contenders) * seeds
        with open_runner(
            executor=executor, cluster=cluster, out=out, code=inputs.code, most_jobs=total
        ) as runner:
            entries = comparison.compare(
                contenders, seeds, engine, runner, counting(on_progress, total)
            )
            result = Comparison(inputs.title, entries)
            if out is not None:  # while the folder is still locked
                result.write(out)
    if on_reuse:
        on_reuse(runner.reused)
    return result


def _references(policies: object, inputs: Inputs) -> list[str]:
    if isinstance(policies, str):
        policies = [name.strip() for name in policies.split(",") if name.strip()]
    given: list[Any] = list(policies) if isinstance(policies, Iterable) else [policies]
    if not given:
        raise InputError("policies is empty; name at least one, or leave it out for all")
    if isinstance(policies, Mapping):
        raise InputError('policies is a dict; give a list, as in ["aptos", MyPolicy]')
    if isinstance(policies, (set, frozenset)):
        raise InputError("policies is a set, whose order varies; give a list")
    return [inputs.code.reference(each, "one of the policies") for each in given]


def _swept_settings(sweep: object) -> list[str]:
    """Each as KEY=VALUE."""
    if sweep is None:
        return []
    if isinstance(sweep, str):
        key, _, text = sweep.partition("=")
        if settings := [f"{key}={each.strip()}" for each in text.split(",") if each.strip()]:
            return settings
        raise InputError(f"--sweep {sweep!r} has no values; write it as in --sweep alpha=2,3,4")
    if isinstance(sweep, Mapping) and len(sweep) == 1:
        ((key, given),) = sweep.items()
        is_list = isinstance(given, Iterable) and not isinstance(given, (str, bytes, set, Mapping))
        values = list(islice(given, MAX_SWEPT_VALUES + 1)) if is_list else []
        if isinstance(key, str) and key.strip() and 0 < len(values) <= MAX_SWEPT_VALUES:
            # To twelve digits, so that 0.1 + 0.2 means 0.3.
            return [f"{key}={each:{'.12g' if isinstance(each, float) else ''}}" for each in values]
    raise InputError(
        f"sweep must hold one setting with a list of 1 to {MAX_SWEPT_VALUES:,} values; "
        'write it as in {"alpha": [2, 3]}'
    )
