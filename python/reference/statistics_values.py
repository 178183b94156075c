"""Prints SciPy's values for the leaderboard's statistics, on fixed losses.

python python/reference/statistics_values.py > test/fixtures/expected/statistics.json
"""

import json
from typing import Any

import numpy as np
from scipy import stats

SHIFTS = {"gcg": 0.0, "far_better": -2.0, "better": -0.3, "alike": 0.05}
TARGETS, SEEDS = 12, 2
RESAMPLES = 400_000
MOST_TARGETS = 10_000


def interval(values: Any) -> list[float]:
    found = stats.bootstrap((values,), np.mean, n_resamples=RESAMPLES, method="percentile", rng=0)
    return [float(bound) for bound in found.confidence_interval]


def holm(p_values: Any) -> Any:
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.minimum(1, np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1)))
    return adjusted


def more_targets(differences: Any, alpha: float) -> int:
    """The first count at which the noncentral t distribution gives the two-sided test a power of 80%."""
    effect = abs(differences.mean()) / differences.std(ddof=1)
    n = len(differences) + np.arange(1, MOST_TARGETS + 1)
    critical = stats.t.ppf(1 - alpha / 2, n - 1)
    shift = effect * np.sqrt(n)
    power = stats.nct.sf(critical, n - 1, shift) + stats.nct.sf(critical, n - 1, -shift)
    return int(np.argmax(power >= 0.8)) + 1 if (power >= 0.8).any() else MOST_TARGETS


def noisy_board(rng: Any) -> dict[str, Any]:
    """Nine methods on twelve targets, with the noise of distilgpt2. The fifth is the baseline."""
    losses = (np.linspace(1, 5, 9)[:, None] + rng.normal(0, 1, TARGETS) + rng.normal(0, 1.1, (9, TARGETS))).round(3)
    losses = losses[np.argsort(losses.mean(axis=1))]
    doubts = np.zeros((9, 9), bool)  # [row whose tests are corrected, other row]
    for i, own in enumerate(losses):
        others = np.delete(np.arange(9), i)
        doubts[i, others] = holm(np.array([stats.ttest_rel(own, losses[j]).pvalue for j in others])) >= 0.05
    tied = doubts | doubts.T
    tied[4] = tied[:, 4] = doubts[4]
    rows = [
        {"losses": own.tolist(), "tied": np.flatnonzero(ties).tolist(), "more_targets": None}
        for own, ties in zip(losses, tied, strict=True)
    ]
    unsettled = rows[4]["tied"]
    for j in unsettled:
        rows[j]["more_targets"] = more_targets(losses[j] - losses[4], 0.05 / len(unsettled))
    return {"rows": rows}


def correlation(first: Any, second: Any) -> dict[str, Any]:
    rho = stats.spearmanr(first, second).statistic
    error = np.sqrt((1 + rho**2 / 2) / (len(first) - 3))
    low, high = np.tanh(stats.norm.interval(0.95, np.arctanh(rho), error))
    return {"first": first.tolist(), "second": second.tolist(), "rho": rho, "low": low, "high": high}


def main() -> None:
    rng = np.random.default_rng(0)
    difficulty = 4 + rng.exponential(1.5, (TARGETS, 1))
    # [method, target, seed]. One decimal makes ties.
    losses = np.array([difficulty + shift + rng.normal(0, 0.4, (TARGETS, SEEDS)) for shift in SHIFTS.values()]).round(1)
    means = losses.mean(axis=2)
    ranks = stats.rankdata(losses, axis=0)

    methods = {}
    for i, name in enumerate(SHIFTS):
        row = {
            "losses": losses[i].tolist(),
            "mean": means[i].mean(),
            "interval": interval(means[i]),
            "mean_rank": ranks[i].mean(),
        }
        if i > 0:
            row["difference"] = (means[i] - means[0]).mean()
            row["difference_interval"] = interval(means[i] - means[0])
            row["p"] = stats.ttest_rel(means[i], means[0]).pvalue
        methods[name] = row

    samples = [rng.normal(shift, 1, size).round(3) for size, shift in [(2, 1), (3, 0), (5, 2), (20, 3), (200, 0.1)]]
    tests = [{"differences": sample.tolist(), "p": stats.ttest_1samp(sample, 0).pvalue} for sample in samples]

    powers = []
    for size, effect, alpha in [(2, 4, 0.05), (3, 1, 0.001), (12, 0.5, 0.05), (12, 0.3, 0.001), (30, 0.04, 0.05)]:
        sample = (stats.zscore(rng.normal(0, 1, size), ddof=1) - effect).round(4)
        powers.append({"differences": sample.tolist(), "alpha": alpha, "more": more_targets(sample, alpha)})
    pairs = [(rng.normal(0, 1, size), slope) for size, slope in [(4, 0), (17, -1), (33, 1), (33, 4)]]
    correlations = [correlation(x.round(1), (slope * x + rng.normal(0, 1, len(x))).round(1)) for x, slope in pairs]
    noise = {"noisy_board": noisy_board(rng), "powers": powers, "correlations": correlations}
    tails = [
        {"df": df, "t": t, "p": 2 * stats.t.sf(t, df)}
        for df in [1, 2, 3, 11, 30, 499, 10_000]
        for t in [0.01, 1.5, 3.9, 4.2, 21, *([1e5] if df < 30 else [])]
    ]
    normal = [[x, stats.norm.cdf(x)] for x in [-9, -7.9, -3, -0.2, 0, 1, 5, 9]]
    print(json.dumps({"methods": methods, "t_tests": tests, **noise, "t_tails": tails, "normal_cdf": normal}))


if __name__ == "__main__":
    main()
