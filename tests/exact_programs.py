"""Compression in exact fractions, straight from the definitions. It is slow, and shares no code with the package."""

import math
from fractions import Fraction


def least_cost(costs, rows):
    """Minimise costs @ x over x >= 0 and rows of (coefficients, sense, side). Gives (cost, x), or None."""
    count, table = len(costs), []
    for k, (coefficients, sense, side) in enumerate(rows):
        row = [*coefficients, *({"<": 1, "=": 0, ">": -1}[sense] * (j == k) for j in range(len(rows))), side]
        table.append([Fraction(each if side >= 0 else -each) for each in row])
    width = count + len(rows)
    basis = [width + k for k in range(len(rows))]  # artificial variables, which need no columns
    infeasibility = [-sum(row[j] for row in table) for j in range(width + 1)]
    cost = [*map(Fraction, costs), *[Fraction(0)] * (len(rows) + 1)]

    def pivot(k, j):
        table[k], basis[k] = [each / table[k][j] for each in table[k]], j
        for row in (*table, infeasibility, cost):
            if row is not table[k] and (factor := row[j]):
                row[:] = [each - factor * other if other else each for each, other in zip(row, table[k], strict=True)]

    def descend(objective):  # by Bland's rule
        while (j := next((j for j in range(width) if objective[j] < 0), None)) is not None:
            pivot(min((row[-1] / row[j], basis[k], k) for k, row in enumerate(table) if row[j] > 0)[2], j)

    descend(infeasibility)
    if infeasibility[-1]:
        return None
    for k in range(len(rows)):
        if basis[k] >= width and (j := next((j for j in range(width) if table[k][j]), None)) is not None:
            pivot(k, j)
    descend(cost)
    values = {j: row[-1] for j, row in zip(basis, table, strict=True)}
    return -cost[-1], [values.get(j, 0) for j in range(count)]


def least_whole_cost(costs, rows, most_nodes=300):
    """The same over whole numbers, by branch and bound. It is infinite if there is no point, and None if undecided."""
    best, waiting = math.inf, [rows]
    for _ in range(most_nodes):
        if not waiting:
            return best
        solved = least_cost(costs, own := waiting.pop(0))
        if solved is None or math.ceil(solved[0]) >= best:
            continue
        j = next((j for j, value in enumerate(solved[1]) if value.denominator > 1), None)
        if j is None:
            best = solved[0]
            continue
        unit = [int(k == j) for k in range(len(costs))]
        waiting += [[*own, (unit, "<", math.floor(solved[1][j]))], [*own, (unit, ">", math.ceil(solved[1][j]))]]
    return None


def rule_rows(debts, pairs, rule, sums=()):
    """Rows over `pairs`, with every other pair at zero. `sums` are (coefficient by pair, sense, side)."""
    rows = []
    for party in {name for pair in debts for name in pair} - {"EXTERNAL"}:
        owes, is_owed = (sum(units for pair, units in debts.items() if pair[end] == party) for end in (0, 1))
        rows.append(([(d == party) - (c == party) for d, c in pairs], "=", owes - is_owed))
        if rule != "conservative":
            rows.append(([int(d == party) for d, _ in pairs], "=" if rule == "rerouting" else "<", owes))
    if rule == "conservative":
        rows += [([int(other == pair) for other in pairs], "<", debts[pair]) for pair in pairs]
    return rows + [([factors.get(pair, 0) for pair in pairs], sense, side) for factors, sense, side in sums]
