from dataclasses import replace

import numpy as np

from frailbank.models.histories import TRANSITIONS, Histories
from frailbank.simulate.scenarios import paper_design


def drawn(people, seed=0, theta=1.0, law="gamma", **changes):
    """A cohort of the paper's design: its scenario, histories and covariate matrices."""
    scenario = replace(paper_design(theta, law=law), people=people, **changes)
    histories, z = scenario.draw(np.random.default_rng(seed))
    return scenario, histories, scenario.design(histories, z)


def arrays(table, terms=None):
    """A cohort table's histories, covariate matrices and weights, and the names of its terms."""
    ages = (table[f"{name}_age"].to_numpy() for name in ("entry", "onset", "exit"))
    histories = Histories(*ages, table["died"].to_numpy() == 1)
    terms = terms or dict.fromkeys(TRANSITIONS, table.columns[5:])
    z = {t: table[terms[t]].to_numpy().astype(float)[histories.rows(t)] for t in terms}
    return (histories, z, np.ones(len(table))), terms


def rows_of(histories, z, rows):
    """The same cohort with its people repeated or reordered."""
    parts = (histories.entry, histories.onset, histories.exit, histories.died)
    taken = Histories(*(part[rows] for part in parts))
    place = np.searchsorted(histories.cases, rows[taken.cases])
    return taken, {t: matrix[place if t == "23" else rows] for t, matrix in z.items()}


def figures(estimate, ages=(0.2, 0.4, 0.6)):
    parts = estimate.transitions.values()
    return np.concatenate(
        [
            [estimate.theta],
            *(part.coefficients for part in parts),
            *(part.baseline_at_zero(np.array(ages)) for part in parts),
        ]
    )
