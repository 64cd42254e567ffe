"""Hypothesis profiles. `quick` is seeded; `pytest --hypothesis-profile heavy` tries many more cases, new each time."""

from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick",
    max_examples=40,
    derandomize=True,
    database=None,
    deadline=None,
    report_multiple_bugs=False,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile("heavy", settings.get_profile("quick"), max_examples=2000, derandomize=False, print_blob=True)
settings.load_profile("quick")


def pytest_addoption(parser):
    parser.addoption("--cases", type=int, default=240, help="How many seeded problems test_proofs.py tries.")
