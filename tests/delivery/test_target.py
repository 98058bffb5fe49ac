import tomllib
from pathlib import Path


def test_a_run_judges_its_target_and_records_it(nodes, deblend, refused):
    assert "lies outside the traces" in refused(*nodes.arguments, "--target", "9:10", "-o", "out.sgy")
    assert "0.05 to 0.2 s" in deblend(*nodes.arguments, "--target", "0.05:0.2", "-o", "out.sgy")
    record = tomllib.loads(Path("out.sgy.run.toml").read_text())
    assert record["target"] == record["result"]["target"] == [0.05, 0.2]
    assert "0.05 to 0.2 s" in deblend("--job", "out.sgy.run.toml", "-o", "again.sgy")
