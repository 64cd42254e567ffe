"""Where the tests find their files."""

from pathlib import Path

ROOT = Path(__file__).parents[2]
CASES = ROOT / "tests" / "cases"
SCENARIOS = ROOT / "scenarios"
SHARED = ROOT.parent / "shared"
"""Other people's data, which is not part of the project. Tests that need it are skipped without it."""
