import re

from support.paths import ROOT


def test_the_examples_in_the_manual_run_and_their_assertions_hold():
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "optimize.md").read_text(encoding="utf-8"), re.DOTALL)
    assert len(blocks) == 3
    exec("\n".join(blocks), {})
