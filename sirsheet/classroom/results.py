"""Writes what marking found: the gradebook, a page on the class, and a page for each student."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean, median

from sirsheet.base.files import check_writable, write_bytes
from sirsheet.base.numbers import counted, readable, typed
from sirsheet.base.progress import tracked
from sirsheet.classroom.gradebook import gradebook, gradebook_csv, is_untouched_csv
from sirsheet.classroom.marking import MISSING, MarkedClass
from sirsheet.classroom.paper import TITLES
from sirsheet.classroom.record import Member
from sirsheet.report.page import render, write_page
from sirsheet.terminal.layout import grid, paragraphs

_LISTED = 10  # problems and mistakes on the terminal


@dataclass(frozen=True)
class ResultFiles:
    folder: Path

    @property
    def workbook(self) -> Path:
        return self.folder / "gradebook.xlsx"

    @property
    def csv(self) -> Path:
        return self.folder / "gradebook.csv"

    @property
    def summary(self) -> Path:
        return self.folder / "class.html"

    @property
    def pages(self) -> Path:
        return self.folder / "feedback"

    @property
    def paths(self) -> tuple[Path, ...]:
        return self.workbook, self.csv, self.summary, self.pages

    def page(self, member: Member) -> Path:
        return self.pages / f"{member.stem}.html"

    def check(self, members: Iterable[Member], *, force: bool) -> None:
        for path in (self.workbook, self.summary, *map(self.page, members)):
            check_writable(path, force=force)
        check_writable(self.csv, force=force or is_untouched_csv(self.csv, self.workbook))

    def write(self, marked: MarkedClass, *, force: bool) -> None:
        """Call `check` first."""
        content = gradebook_csv(marked)
        write_bytes(self.csv, content, force=True)
        gradebook(marked, content).save(self.workbook, force=force)
        page = render("class_summary.html", marked=marked, titles=TITLES, lead=_lead(marked), means=_means(marked))
        write_page(self.summary, page, force=force)
        for each in tracked(marked.students, "Writing feedback"):
            write_page(self.page(each.member), render("class_feedback.html", marked=each, titles=TITLES), force=force)


def _lead(marked: MarkedClass) -> str:
    scores = [each.score for each in marked.returned]
    lead = f"{len(scores)} of {counted(len(marked.students), 'student')} marked."
    if not scores:
        return lead
    middle = f"Mean {readable(fmean(scores), 3)}, median {readable(median(scores), 3)}"
    return (
        f"{lead} {middle}, from {typed(min(scores))} to {typed(max(scores))} out of {typed(marked.returned[0].out_of)}."
    )


def _means(marked: MarkedClass) -> dict[str, float]:
    """The mean share of each exercise's points, among those who handed it in."""
    shares = {
        key: [each.scores[key] / each.paper.layout.points[key] for each in marked.returned if key in each.scores]
        for key in marked.exercises
    }
    return {key: fmean(values) for key, values in shares.items() if values}


def marks_text(marked: MarkedClass) -> str:
    common = [(each.title, each.where, counted(len(each.students), "student")) for each in marked.common[:5]]
    problems = [each for each in marked.problems if each.kind != MISSING]
    lines = [f"  {each.kind}: {each.file}: {each.message}" for each in problems[:_LISTED]]
    if len(problems) > _LISTED:
        lines.append(f"  and {len(problems) - _LISTED} more, which the gradebook lists")
    if missing := [each.student for each in marked.problems if each.kind == MISSING]:
        more = f" and {len(missing) - _LISTED} more" if len(missing) > _LISTED else ""
        lines.append(f"  {MISSING}: {', '.join(missing[:_LISTED])}{more}")
    return paragraphs(
        [
            f"{marked.title}\n{_lead(marked)}",
            f"The commonest mistakes\n{grid(common, left=2)}" if common else "",
            "\n".join(["To look at", *lines]) if lines else "",
        ]
    )
