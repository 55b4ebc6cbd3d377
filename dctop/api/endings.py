"""End a run: judge it, write its report, and give a result that can show itself."""

from collections.abc import Mapping

from ctop_data.cost.concerns import Concerns
from dctop.reports.judgement import Judgement, judged
from dctop.reports.notebook import displayable
from dctop.runs.folder import RunFolder, RunHead
from dctop.runs.result import Finished, R, Result
from dctop.scenarios.concerns import sources_of
from deploy.concerns import concerns_of


def ended(
    finished: Finished[R], head: RunHead, folder: RunFolder | None, true: Mapping[str, Concerns]
) -> R:
    """`true` has the concerns if they are known here. A report uses only drawn ones."""
    judgement = judged(finished, head, true)
    if folder:
        _report(
            folder, finished, judgement.public() if isinstance(head.concerns, dict) else judgement
        )
    return displayable(finished, judgement)


def ended_again(finished: Finished[R], folder: RunFolder) -> R:
    """The same for a stored run, whose concerns are known only if they were drawn."""
    head = folder.head
    given = None if isinstance(head.concerns, dict) else head.concerns
    drawn = sources_of(given, folder.scenario, head.seed, read_here=False)
    return ended(finished, head, folder, {c: concerns_of(c, own) for c, own in drawn.items()})


def _report(folder: RunFolder, finished: Finished[Result], judgement: Judgement) -> None:
    from dctop.reports.run_page import write_run_report  # matplotlib takes a while to import

    write_run_report(folder.path, finished, judgement)
