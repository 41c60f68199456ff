"""What `xlmimo reproduce` prints and logs."""

import re
import sqlite3
from contextlib import closing

from xlmimo.config.composer import Composer


def test_it_logs_every_experiment_and_ends_with_the_tally_and_the_report(reproduction):
    printed = (reproduction.parent / "printed.txt").read_text()
    assert re.search(rf"\d+ reproduced.*\nreport -> {re.escape(str(reproduction))}/report.html\n$", printed)
    with closing(sqlite3.connect(reproduction / "mlflow.db")) as store:
        logged = store.execute("SELECT e.name, status FROM runs JOIN experiments e USING (experiment_id)")
        assert set(logged) == {(name, "FINISHED") for name in Composer().reproduced()}
