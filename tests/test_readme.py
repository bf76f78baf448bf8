import re
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_the_library_example_runs(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    (example,) = re.findall(r"```python\n(.*?)```", readme, re.S)
    exec(example, {})
    assert "240 units" in capsys.readouterr().out
