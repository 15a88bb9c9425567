import numpy as np

import ancestreg as ar


def discovered(table, seed=0, **changes):
    data, arguments = table(np.random.default_rng(seed))
    return ar.discover(data, **(arguments | changes))


def claimed(found):
    """The cause, the effect and the lag of each edge above weak."""
    edges = found.edges.query("evidence != 'weak'")
    return list(zip(edges["cause"], edges["effect"], edges["lag"], strict=True))


def failures(result):
    return {check.name: check.detail for check in result._record.checks if check.voids}


def mended(result):
    """The note on what was mended, or an empty text."""
    return "".join(note for note in result.notes if note.startswith("Mended first"))
