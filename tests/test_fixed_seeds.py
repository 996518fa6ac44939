"""The record of fixed-seed results repeats, and its comparison names what differs."""

import json

from benchmarks.fixed_seeds import main


def test_a_record_repeats_and_a_changed_figure_is_named(tmp_path, capsys):
    before, after = tmp_path / "before.json", tmp_path / "after.json"
    compare = ["--compare", str(before), str(after)]
    for path in (before, after):
        main([str(path), "size two-loop auto"])
    assert main(compare) == 0

    record = json.loads(after.read_text())
    record["size two-loop auto"]["design"][0] += 1
    after.write_text(json.dumps(record | {"another case": {}}))
    capsys.readouterr()
    assert main(compare) == 1
    lone, changed = capsys.readouterr().out.splitlines()
    assert lone == "In only one record: another case"
    assert changed.startswith("size two-loop auto: design was")
