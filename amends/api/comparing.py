"""`amends.compare`."""

from collections.abc import Mapping, Sequence

from amends.api.results import Comparison
from amends.checking import check
from amends.experiments import comparison
from amends.inputs import ScenarioSource, read_inputs
from consensus.reputation.policies import POLICIES
from consensus.user_code import Factory, providing


def compare(
    scenario: ScenarioSource,
    *,
    policies: Sequence[str | Factory] | None = None,
    seeds: int = 5,
    settings: Mapping[str, object] | None = None,
) -> Comparison:
    """Simulate a scenario for several policies and seeds."""
    inputs = read_inputs(scenario, settings=settings)
    names = [inputs.code.reference(each) for each in policies or POLICIES]
    variants = comparison.variants(inputs.scenario, names, None)
    with providing(inputs.code):
        check([each.scenario for each in variants], inputs.named_settings)
    return Comparison(inputs.title, comparison.compare(variants, seeds, lambda: None, inputs.code))
