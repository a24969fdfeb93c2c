"""The text that `woehler fit --standard` adds."""

from fatigue_core.measures import Measure
from fatigue_core.runs import specimen_list
from fatigue_core.standards.evaluation import UNCHECKED, StandardEvaluation
from rig_agent.cli.printing import print_paragraph, print_table


def print_standard(evaluation: StandardEvaluation, measure: Measure) -> None:
    rows = [(value.label, value.text(measure), value.interval_text) for value in evaluation.values]
    width = 3 if any(interval for *_, interval in rows) else 2
    columns = ("Quantity", "Value", "95 % interval")
    print_table(f"Evaluation by {evaluation.title}", columns[:width], [row[:width] for row in rows])
    print_paragraph(evaluation.comparison(measure).replace(" %", "\xa0%"), gap=True)
    print()
    for word, groups in (("Used", evaluation.used), ("Left out", evaluation.left_out)):
        for group in groups:
            print_paragraph(f"{word}, {len(group.runs)} ({group.reason}): {specimen_list(group.runs, 40)}")
    print_paragraph(f"{evaluation.procedure} {UNCHECKED}".replace(" %", "\xa0%"), gap=True)
