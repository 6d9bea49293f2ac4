"""`amends.simulate`."""

from amends.api.callbacks import OnProgress, check_callbacks
from amends.api.messages import readable_errors
from amends.api.results import Run
from amends.checking import check, warn
from amends.inputs import ScenarioSource, SettingsSource, read_inputs
from amends.plain_values import whole_number
from consensus.user_code import Factory, providing
from devnet.virtual.engines import check_engine, run_on

MAX_SEED = 2**53  # JSON's readers keep no more digits


def simulate(
    scenario: ScenarioSource,
    *,
    seed: int = 1,
    policy: str | Factory | None = None,
    settings: SettingsSource | None = None,
    engine: str = "full",
    on_progress: OnProgress | None = None,
) -> Run:
    """Run a scenario in virtual time, as `amends sim` does. The same seed gives the same run.

    `scenario` is a bundled name, a path, or a dict with the keys of a scenario's file. `policy`
    (a name, "module:factory" or a class) and `settings` (as in `{"alpha": 3}`) replace its own.
    `engine` is "full", which sends every frame, or "fast", which works out when they would come.
    `on_progress(done, total)` is called after each height.

    Bad input raises `InputError`. A chain that forks or stalls is a result and no error: see
    `failure` in the run's `summary()`.
    """
    with readable_errors():
        seed = whole_number(seed, "seed", 0, MAX_SEED)
        check_callbacks(on_progress=on_progress)
        inputs = read_inputs(scenario, policy, settings)

        def on_height(height: int) -> None:
            if on_progress is not None:
                on_progress(height, inputs.scenario.heights)

        with providing(inputs.code):
            check_engine(engine, inputs.scenario, warn)
            check([inputs.scenario], inputs.named_settings)
            return Run(inputs.title, run_on(engine, inputs.scenario, seed, on_height))
