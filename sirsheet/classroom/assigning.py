"""Makes a class set in a folder, or adds to the one that is there."""

import io
import warnings
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from sirsheet.base.errors import Notice, SirsheetError
from sirsheet.base.files import check_writable, safe_stem, write_bytes
from sirsheet.base.numbers import counted, typed
from sirsheet.base.progress import tracked
from sirsheet.classroom.composing import Assignment, Composed, compose
from sirsheet.classroom.overview import overview_book
from sirsheet.classroom.paper import TITLES
from sirsheet.classroom.record import RECORD, ClassSet, Member, digest, read_record, write_record
from sirsheet.classroom.roster import Student
from sirsheet.classroom.student_book import student_book
from sirsheet.expressions.symbols import symbol
from sirsheet.terminal.layout import grid, paragraphs

STUDENTS, KEYS, OVERVIEW = "students", "key", "overview.xlsx"

_WORTH_PROCESSES = 25  # students; starting a process takes as long as drawing ten workbooks
_MOST_PROCESSES = 4


@dataclass(frozen=True)
class Assigned:
    class_set: ClassSet
    written: int  # students whose files were written this time
    notices: tuple[Notice, ...]


def member_files(folder: Path, stem: str) -> tuple[Path, Path]:
    """The student's workbook, and its key."""
    return folder / STUDENTS / f"{stem}.xlsx", folder / KEYS / f"{stem}.xlsx"


def assign_class(
    assignment: Assignment, students: Sequence[Student], folder: Path, command: str, force: bool
) -> Assigned:
    check_writable(folder / RECORD, force=True)
    check_writable(folder / OVERVIEW, force=force)
    before = read_record(folder) if (folder / RECORD).exists() else ClassSet()
    if not force:
        _refuse_other_settings(assignment, before, students, folder)
    members, papers = dict(before.members), dict(before.papers)
    stems = {member.stem.casefold() for member in members.values()}
    fresh: list[tuple[Member, Composed]] = []
    due = [each for each in students if force or not _is_served(before, each, folder)]
    for student in tracked(due, "Drawing numbers"):
        stem = members[student.key].stem if student.key in members else _free_stem(student, stems)
        stems.add(stem.casefold())
        composed = compose(assignment, student)
        members[student.key] = Member(student, stem, composed.paper.code)
        papers[composed.paper.code] = composed.paper
        fresh.append((members[student.key], composed))
        for path in member_files(folder, stem):
            check_writable(path, force=force)
    # Papers are recorded before their files exist, so no file can be handed out that marking would not know.
    # Members follow afterwards, so that a run that was cut short is taken up again.
    write_record(folder, ClassSet(before.command or command, {**members, **before.members}, papers))
    _write_workbooks(assignment, fresh, folder, force)
    class_set = ClassSet(command, members, papers)
    write_record(folder, class_set)
    overview_book(assignment, class_set).save(folder / OVERVIEW, force=force)
    return Assigned(class_set, len(fresh), (*_shared_numbers(class_set), *_unlisted(class_set, students)))


def _write_workbooks(
    assignment: Assignment, fresh: Sequence[tuple[Member, Composed]], folder: Path, force: bool
) -> None:
    """Other processes may draw them, but only this one writes, so an interruption leaves no part of a file."""
    drawn = (_packed(assignment, composed, member.student) for member, composed in fresh)
    if len(fresh) >= _WORTH_PROCESSES:
        from joblib import Parallel, cpu_count, delayed

        tasks = (delayed(_packed)(assignment, composed, member.student) for member, composed in fresh)
        drawn = Parallel(min(cpu_count(), _MOST_PROCESSES), return_as="generator")(tasks)
    with warnings.catch_warnings(), closing(drawn):
        warnings.filterwarnings("ignore", module="joblib")  # of the work that a refusal or Ctrl-C leaves undone
        for (member, _), contents in zip(tracked(fresh, "Writing workbooks"), drawn, strict=True):
            for path, content in zip(member_files(folder, member.stem), contents, strict=True):
                write_bytes(path, content, force=force)


def _packed(assignment: Assignment, composed: Composed, student: Student) -> list[bytes]:
    """The student's workbook, and its key."""
    files = {key: io.BytesIO() for key in (False, True)}
    for key, file in files.items():
        student_book(assignment, composed, student, key=key).write(file)
    return [file.getvalue() for file in files.values()]


def _refuse_other_settings(assignment: Assignment, before: ClassSet, students: Sequence[Student], folder: Path) -> None:
    listed = [before.members[each.key] for each in students if each.key in before.members] or before.members.values()
    if any(before.papers[member.code].settings != assignment.digest for member in listed):
        message = f"This folder holds a class set with another scenario, seed or settings, made by: {before.command}."
        remedy = (
            "Use those to add students, or choose a new folder with -o. "
            "--force gives everyone a new workbook; the old ones can still be marked."
        )
        raise SirsheetError("other-class-set", message, remedy, str(folder))


def _is_served(before: ClassSet, student: Student, folder: Path) -> bool:
    member = before.members.get(student.key)
    return bool(member and member.student == student and all(map(Path.exists, member_files(folder, member.stem))))


def _free_stem(student: Student, taken: Collection[str]) -> str:
    """Different ids may have the same safe name, and many disks ignore case."""
    stem = safe_stem(student.id)
    return f"{stem}-{digest(student.key)[:8]}" if stem.casefold() in taken else stem


def _shared_numbers(class_set: ClassSet) -> Iterator[Notice]:
    holders: dict[tuple[float, ...], list[str]] = defaultdict(list)
    for member in class_set.members.values():
        holders[tuple(class_set.papers[member.code].inputs.values())].append(member.student.id)
    if groups := [" and ".join(ids[:5]) + " and more" * (len(ids) > 5) for ids in holders.values() if len(ids) > 1]:
        listing = "; ".join(groups[:5]) + "; …" * (len(groups) > 5)
        message = f"Some students have the same numbers: {listing}. Try another --seed, or wider [class.ranges]."
        yield Notice("same-numbers", message)


def _unlisted(class_set: ClassSet, students: Sequence[Student]) -> Iterator[Notice]:
    listed = {student.key for student in students}
    if absent := [member.student.id for key, member in class_set.members.items() if key not in listed]:
        names = ", ".join(absent[:5]) + ", …" * (len(absent) > 5)
        yield Notice(
            "not-on-roster", f"The class set keeps {counted(len(absent), 'student')} not on this roster: {names}."
        )


def assigned_text(assignment: Assignment, assigned: Assigned, folder: Path) -> str:
    scenario, settings, size = assignment.scenario, assignment.settings, len(assigned.class_set.members)
    first, *others = (member.student.label for member in assigned.class_set.members.values())
    span = f"{first} to {others[-1]}" if others else first
    kept = f"; {size - assigned.written} had their files already" if assigned.written < size else ""
    table = f"{scenario.model.title} by {scenario.method.title}, Δt = {typed(scenario.dt)}"
    ranges = [(symbol(name), str(each)) for name, each in settings.ranges.items()]
    points = [(TITLES[key], f"{typed(worth)} points") for key, worth in settings.points.items()]
    practice = "These practice copies give the answers away. " if settings.practice else ""
    return paragraphs(
        [
            f"{scenario.title}\n{counted(size, 'student')}: {span}{kept}.\n{table}, {counted(scenario.steps, 'step')}.",
            f"Drawn for each student, with seed {settings.seed}\n{grid(ranges, left=2)}" if ranges else "",
            f"Exercises\n{grid(points)}",
            f"{practice}Hand out the files in {folder / STUDENTS}, and keep the rest: marking needs {RECORD}.",
        ]
    )
