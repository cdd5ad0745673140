"""Ren, Wu and Jang (2015): do joint frequency features improve on modulation features?"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass

import numpy as np

from mer_core.features.registry import resolve_families
from mer_core.learning.evaluation import Evaluation
from mer_core.learning.settings import MODELS, PROTOCOLS, ExperimentSettings
from mer_core.learning.statistics import compare, friedman
from mer_core.progress import Progress, no_progress
from mer_core.quadrants import describe_label
from mer_core.workspace.datasets import DatasetInfo, classified_members
from mer_core.workspace.extraction import extract_missing
from mer_core.workspace.store import Workspace
from mer_core.workspace.studies import ren_published as published
from mer_core.workspace.studies.report import Report, Section, Table, p_value
from mer_core.workspace.studies.running import (
    SIGNIFICANCE,
    Run,
    choose_dataset,
    dataset_cautions,
    describe_folds,
    provenance,
    run_or_reuse,
)

# The rows of Table 5: the paper's name, and the features as `--features` takes them.
ROWS = {
    1: ("MuStd", "mustd"),
    2: ("MOSC", "mosc"),
    3: ("AMSC/AMSV", "amsc-amsv"),
    4: ("MSFM/MSCM", "msfm-mscm"),
    5: ("AMSFM/AMSCM", "amsfm-amscm"),
    6: ("MOSC + MSFM/MSCM", "mosc,msfm-mscm"),
    7: ("AMSC/AMSV + AMSFM/AMSCM", "amsc-amsv,amsfm-amscm"),
    8: ("MuStd + MMFCC + row 6", "ren-2011"),
    9: ("MuStd + MMFCC + row 7", "ren"),
}
UNEMPHASISED = "joint-unemphasised"
_JOINT_ROW = 7
_BEST_ROW = 9
_EMPHASES = ("With pre-emphasis", "Without pre-emphasis")
# The confusion tables of more classes than this need the page's whole width.
_CLASSES_SIDE_BY_SIDE = 5


@dataclass(frozen=True)
class Contest:
    """One feature set against another on the same folds. `difference` is in accuracy."""

    difference: float
    friedman: float
    p: float
    corrected_p: float

    @classmethod
    def between(cls, first: Run, second: Run) -> "Contest":
        statistic, p = friedman([first.evaluation, second.evaluation], metric="accuracy")
        comparison = compare(first.evaluation, second.evaluation, metric="accuracy")
        return cls(comparison.difference, statistic, p, comparison.corrected_p)

    def __str__(self) -> str:
        verdict = "significant" if self.p < SIGNIFICANCE else "not significant"
        return (
            f"{100 * self.difference:+.2f} points, {verdict} by Friedman's test "
            f"({p_value(self.p)}; corrected t-test {p_value(self.corrected_p)})"
        )


def reproduce_ren(
    workspace: Workspace,
    dataset: str | None,
    *,
    repeats: int = published.REPEATS,
    protocol: str = "strict",
    jobs: int = 1,
    progress: Progress = no_progress,
) -> Report:
    """Tables 5, 7 and 8."""
    settings = ExperimentSettings(protocol=protocol, repeats=repeats)
    info = choose_dataset(workspace, dataset)
    feature_sets = [*(features for _, features in ROWS.values()), UNEMPHASISED]
    # All families at once, so that each clip is decoded once. The first experiment names a failure.
    clips = [member.clip for member in classified_members(workspace, info.name)]
    families = resolve_families(",".join(feature_sets))
    extract_missing(workspace, clips, families, jobs=jobs, progress=progress)
    *runs, unemphasised = (
        run_or_reuse(workspace, info, features, settings, jobs=jobs, progress=progress)
        for features in feature_sets
    )
    return _report(info, dict(zip(ROWS, runs, strict=True)), unemphasised)


def _report(dataset: DatasetInfo, runs: Mapping[int, Run], unemphasised: Run) -> Report:
    best = runs[_BEST_ROW].evaluation
    contests = {row: Contest.between(runs[row], runs[row - 1]) for row in published.SIGNIFICANT}
    emphasis = Contest.between(runs[_JOINT_ROW], unemphasised)
    emphases = [runs[_JOINT_ROW].evaluation, unemphasised.evaluation]
    majority = float(np.bincount(best.truth).max() / len(best.truth))
    protocol = best.settings.protocol
    cautions = dataset_cautions(dataset)
    if best.settings.repeats < published.REPEATS:
        cautions.append(
            f"This run used {describe_folds(best)}; the paper used {published.REPEATS} × 10."
        )
    return Report(
        title=f"Ren et al. (2015) on “{dataset.name}”",
        citation=published.CITATION,
        cautions=cautions,
        findings=[
            f"The paper's best set, row {_BEST_ROW}, has an accuracy of {best.accuracy:.2%} under "
            f"the {protocol} protocol. Always naming the largest class gives {majority:.2%}.",
            *(f"Row {row} against row {row - 1}: {contest}." for row, contest in contests.items()),
            f"Pre-emphasis against none: {emphasis}.",
        ],
        sections=[
            _accuracy_section(runs, majority),
            _tests_section(contests, best),
            _emphasis_section(emphases, emphasis),
            _confusion_section(emphases),
        ],
        facts={
            "Classifier": MODELS[best.settings.model],
            f"Protocol {protocol}, {describe_folds(best)}": PROTOCOLS[protocol],
            **provenance(dataset, [*runs.values(), unemphasised]),
        },
        headline=[_accuracy_table(runs)],
        figures={
            "dataset": dataset.name,
            "synthetic": dataset.synthetic,
            "protocol": protocol,
            "repeats": best.settings.repeats,
            "majority": majority,
            "rows": [{"row": row, **_figures(run)} for row, run in runs.items()],
            "tests": [
                {"row": row, "against": row - 1, **asdict(contest)}
                for row, contest in contests.items()
            ],
            "pre_emphasis": {
                "with": _figures(runs[_JOINT_ROW]),
                "without": _figures(unemphasised),
                **asdict(emphasis),
            },
        },
    )


def _figures(run: Run) -> dict[str, object]:
    return {
        "features": run.features,
        "size": len(run.evaluation.feature_names),
        "experiment": run.id,
        "accuracy": run.evaluation.accuracy,
        "accuracy_std": _spread(run.evaluation),
    }


def _spread(evaluation: Evaluation) -> float | None:
    """Sample standard deviation of accuracy over the repeats; None for a single repeat."""
    accuracies = (evaluation.predictions == evaluation.truth).mean(axis=1)
    return float(np.std(accuracies, ddof=1)) if len(accuracies) > 1 else None


def _measured(evaluation: Evaluation) -> str:
    spread = _spread(evaluation)
    return f"{100 * evaluation.accuracy:.2f}" + ("" if spread is None else f" ± {100 * spread:.2f}")


def _printed(accuracy: float, spread: float) -> str:
    return f"{accuracy:.2f} ± {spread:.2f}"


def _accuracy_table(runs: Mapping[int, Run]) -> Table:
    rows = [
        [
            f"{row}. {ROWS[row][0]} ({len(run.evaluation.feature_names)})",
            _measured(run.evaluation),
            *(_printed(*figures) for figures in published.ACCURACY[row]),
        ]
        for row, run in runs.items()
    ]
    header = ["Features (size)", "Measured", *published.DATASETS]
    return Table("Accuracy (%), measured and published", header, rows, published=range(2, 5))


def _accuracy_section(runs: Mapping[int, Run], majority: float) -> Section:
    return Section(
        "Table 5. Nine feature sets",
        f"Mean accuracy over {describe_folds(runs[_BEST_ROW].evaluation)}, ± its standard "
        "deviation over the repeats where there are several. Rows 3, 5, 7 and 9 use the joint "
        f"features that the paper proposes. The largest class holds {majority:.2%} of the clips.",
        [_accuracy_table(runs)],
        [published.DATASETS_NOTE],
        wide=True,
    )


def _tests_section(contests: Mapping[int, Contest], example: Evaluation) -> Section:
    names = [f"Row {row} against {row - 1}" for row in contests]
    measured = [
        [
            name,
            f"{100 * contest.difference:+.2f}",
            f"{contest.friedman:.2f}",
            p_value(contest.p),
            p_value(contest.corrected_p),
        ]
        for name, contest in zip(names, contests.values(), strict=True)
    ]
    printed = [
        [name, *(_printed_gain(row, column) for column in range(len(published.DATASETS)))]
        for name, row in zip(names, contests, strict=True)
    ]
    return Section(
        "Friedman's test of each proposed set",
        "As in the paper, each proposed set is tested against the one in the row above it. The "
        f"paper does not name its blocks; here they are the test folds ({describe_folds(example)}"
        "), which both sets share, ranked by accuracy. Repeated folds are not independent, so "
        "this p is too small, and the Nadeau-Bengio corrected t-test stands beside it.",
        [
            Table("Measured", ["Pair", "Points", "χ²", "Friedman", "Corrected t-test"], measured),
            Table("Published, in points", ["Pair", *published.DATASETS], printed, range(1, 4)),
        ],
        ["* The paper finds this gain significant, at p < 0.05."],
    )


def _printed_gain(row: int, column: int) -> str:
    gain = published.ACCURACY[row][column][0] - published.ACCURACY[row - 1][column][0]
    return f"{'* ' if published.SIGNIFICANT[row][column] else ''}{gain:+.2f}"


def _emphasis_section(evaluations: Sequence[Evaluation], contest: Contest) -> Section:
    rows = [
        [name, _measured(evaluation), _printed(*figures)]
        for name, evaluation, figures in zip(
            _EMPHASES, evaluations, published.EMPHASIS_ACCURACY, strict=True
        )
    ]
    rows.append(["Significance", p_value(contest.p), "p < 0.05"])
    return Section(
        "Table 7. The joint features with and without pre-emphasis",
        f"The features of row {_JOINT_ROW}, on the same folds. Pre-emphasis changes accuracy by "
        f"{contest}. The paper ran this on MIR-Mood alone.",
        [Table("Accuracy (%)", ["Filter", "Measured", "MIR-Mood"], rows, published=[2])],
    )


def _confusion_section(evaluations: Sequence[Evaluation]) -> Section:
    classes = [describe_label(label) for label in evaluations[0].classes]
    tables = []
    for name, evaluation in zip(_EMPHASES, evaluations, strict=True):
        counts = evaluation.confusion
        percent = 100 * counts / counts.sum(axis=1, keepdims=True)
        tables.append(_confusion(f"{name}, measured", classes, percent))
    for name, printed in zip(_EMPHASES, published.EMPHASIS_CONFUSION, strict=True):
        title = f"{name}, published for MIR-Mood"
        tables.append(_confusion(title, published.EMPHASIS_CLASSES, printed, shaded=range(1, 5)))
    return Section(
        "Table 8. Confusion with and without pre-emphasis",
        "The percentage of each true class that went to each predicted class.",
        tables,
        wide=len(classes) > _CLASSES_SIDE_BY_SIDE,
    )


def _confusion(
    title: str,
    classes: Sequence[str],
    percent: Iterable[Iterable[float]],
    *,
    shaded: Sequence[int] = (),
) -> Table:
    rows = [
        [label, *(f"{share:.1f}" for share in row)]
        for label, row in zip(classes, percent, strict=True)
    ]
    return Table(title, ["True \\ predicted", *classes], rows, published=shaded)
