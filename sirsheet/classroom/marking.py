"""Marks a class: whose each file is, what it scores, and what the teacher should look at."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from sirsheet.base.errors import SirsheetError
from sirsheet.base.numbers import typed
from sirsheet.base.progress import listening, tracked
from sirsheet.classroom.answer_marking import AnswerMarker
from sirsheet.classroom.formula_marking import mark_formulas
from sirsheet.classroom.hand_marking import mark_by_hand
from sirsheet.classroom.mistakes import Ledger, Mistake
from sirsheet.classroom.paper import FORMULAS, HALVING, HAND, TITLES, Paper
from sirsheet.classroom.record import ClassSet, Member
from sirsheet.classroom.returned import Returned
from sirsheet.classroom.submissions import Submission, paper_codes
from sirsheet.inputs.cells import Book
from sirsheet.inputs.reading import book_from_bytes

MISSING = "missing"


@dataclass(frozen=True)
class Problem:
    kind: str  # missing, duplicate, unreadable, unknown, altered-input, rearranged or unverified
    file: str
    student: str  # the id, if it is known
    message: str


@dataclass(frozen=True)
class Marked:
    member: Member
    paper: Paper
    file: str  # empty if none came back
    scores: Mapping[str, float]  # by exercise
    mistakes: tuple[Mistake, ...] = ()
    problems: tuple[Problem, ...] = ()
    tips: tuple[str, ...] = ()

    @property
    def score(self) -> float:
        return round(sum(self.scores.values()), 2)

    @property
    def out_of(self) -> float:
        return round(sum(self.paper.layout.points.values()), 2)

    @property
    def status(self) -> str:
        return ", ".join(dict.fromkeys(problem.kind for problem in self.problems)) or "marked"


@dataclass(frozen=True)
class CommonMistake:
    code: str
    title: str
    exercise: str
    students: tuple[str, ...]

    @property
    def where(self) -> str:
        return TITLES[self.exercise]


@dataclass(frozen=True)
class MarkedClass:
    title: str
    students: tuple[Marked, ...]
    problems: tuple[Problem, ...]
    common: tuple[CommonMistake, ...]  # the commonest first

    @property
    def returned(self) -> list[Marked]:
        return [each for each in self.students if each.file]

    @property
    def exercises(self) -> list[str]:
        return [key for key in TITLES if any(key in each.scores for each in self.students)]


def mark_class(class_set: ClassSet, submissions: Sequence[Submission]) -> MarkedClass:
    handed_in: dict[str, list[Marked]] = defaultdict(list)
    strays: list[Problem] = []
    for submission in tracked(submissions, "Marking"):
        with listening(None):
            outcome = _mark_file(class_set, submission)
        if isinstance(outcome, Problem):
            strays.append(outcome)
        else:
            handed_in[outcome.member.student.key].append(outcome)
    students = tuple(
        _best(handed_in[key]) if key in handed_in else _missing(member, class_set.papers[member.code])
        for key, member in class_set.members.items()
    )
    problems = sorted([*strays, *(problem for each in students for problem in each.problems)], key=_urgency)
    return MarkedClass(students[0].paper.layout.title, students, tuple(problems), tuple(_common_mistakes(students)))


def _urgency(problem: Problem) -> tuple[bool, str]:
    return problem.kind == MISSING, problem.kind


def _mark_file(class_set: ClassSet, submission: Submission) -> Marked | Problem:
    try:
        book = book_from_bytes(submission.content(), submission.name)
    except SirsheetError as error:
        return Problem("unreadable", submission.name, "", f"{error.message} {error.remedy}")
    codes = paper_codes(book)
    if not (papers := [class_set.papers[code] for code in codes if code in class_set.papers]):
        message = (
            f"Its paper {codes[0]} belongs to another class set." if codes else "It is no workbook of a class set."
        )
        return Problem("unknown", submission.name, "", message)
    member = class_set.members[papers[0].student.casefold()]
    if book.kind == "text" or book.notices:
        message = (
            "It was saved without its formulas, or in a format whose formulas need LibreOffice. Ask for an .xlsx file."
        )
        return Problem("unreadable", submission.name, member.student.id, message)
    marked = mark_paper(book, member, papers[0])
    if len(codes) > 1:
        origin = f"the workbook of {papers[-1].student}" if len(papers) > 1 else "another paper"
        problem = Problem(
            "altered-input", book.place, member.student.id, f"Its code was changed: it began as {origin}."
        )
        return replace(marked, problems=(problem, *marked.problems))
    return marked


def mark_paper(book: Book, member: Member, paper: Paper) -> Marked:
    returned, points = Returned(book, paper), paper.layout.points
    ledgers = {key: Ledger() for key in TITLES}
    # The table with half the step repeats the formulas, and with them any slip.
    tables_ledger = {FORMULAS: ledgers[FORMULAS], HALVING: ledgers[FORMULAS]}
    tables = {
        key: mark_formulas(returned, placed, tables_ledger[key])
        for key, placed in returned.tables.items()
        if key in tables_ledger and key in points
    }
    parts: dict[str, list[float]] = {key: [] for key in points}
    if HAND in points and HAND in returned.tables:
        parts[HAND].append(mark_by_hand(returned, returned.tables[HAND], ledgers[HAND]))
    for key, table in tables.items():
        parts[key].append(table.share)
    answers = AnswerMarker(returned, {key: table.rows for key, table in tables.items() if table.rows})
    for key in points:
        if earned := [answers.earns(each, ledgers[key]) for each in paper.questions if each.exercise == key]:
            parts[key].append(sum(earned) / len(earned))
    scores = {key: round(points[key] * sum(shares) / max(len(shares), 1), 2) for key, shares in parts.items()}
    mistakes = [mistake for ledger in ledgers.values() for mistake in ledger.mistakes.values()]
    mistakes.sort(key=lambda mistake: list(TITLES).index(mistake.exercise))
    findings = {
        "altered-input": (returned.alterations(), "It was marked with the true inputs."),
        "rearranged": (returned.rearrangements(), "Check its marks by eye."),
        "unverified": (
            (f"the cell {each}" for table in tables.values() for each in table.unverified),
            "sirsheet cannot work that out, and went by the stored values.",
        ),
    }
    problems = [
        Problem(kind, book.place, member.student.id, f"{listing[0].upper()}{listing[1:]}. {outcome}")
        for kind, (found, outcome) in findings.items()
        if (listing := "; ".join(islice(found, 3)))
    ]
    tips = tuple(tip for table in tables.values() for tip in table.tips)
    return Marked(member, paper, book.place, scores, tuple(mistakes), tuple(problems), tips)


def _best(versions: Sequence[Marked]) -> Marked:
    """File dates do not survive mail and course sites, so of several files the best counts."""
    best = max(versions, key=lambda each: each.score)
    problems = [
        Problem(
            "duplicate",
            other.file,
            best.member.student.id,
            f"It scores {typed(other.score)}; {best.file} counts instead, with {typed(best.score)}.",
        )
        for other in versions
        if other is not best
    ]
    return replace(best, problems=(*best.problems, *problems))


def _missing(member: Member, paper: Paper) -> Marked:
    problem = Problem(MISSING, "", member.student.id, "No readable file came back.")
    return Marked(member, paper, "", dict.fromkeys(paper.layout.points, 0.0), problems=(problem,))


def _common_mistakes(students: Sequence[Marked]) -> Iterator[CommonMistake]:
    makers: dict[tuple[str, str, str], dict[str, None]] = defaultdict(dict)
    for each in students:
        for mistake in each.mistakes:
            if mistake.code != "unanswered":
                about = f": {mistake.topic}" if mistake.code == "wrong-answer" else ""
                makers[mistake.code, mistake.title + about, mistake.exercise][each.member.student.id] = None
    for (code, title, exercise), ids in sorted(makers.items(), key=lambda item: (-len(item[1]), item[0])):
        yield CommonMistake(code, title, exercise, tuple(ids))
