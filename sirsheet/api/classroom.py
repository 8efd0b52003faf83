"""The commands on a class: assign and mark."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from sirsheet.api.outputs import DEFAULT_FOLDER, Output
from sirsheet.api.result import Result, make_result
from sirsheet.classroom.assigning import KEYS, OVERVIEW, STUDENTS, assign_class, assigned_text, member_files
from sirsheet.classroom.composing import set_assignment
from sirsheet.classroom.gradebook import grade_columns
from sirsheet.classroom.marking import Marked, mark_class
from sirsheet.classroom.record import RECORD, ClassSet, Member, read_record
from sirsheet.classroom.results import ResultFiles, marks_text
from sirsheet.classroom.roster import read_roster
from sirsheet.classroom.settings import read_settings
from sirsheet.classroom.submissions import find_submissions
from sirsheet.model.loading import Source, load_scenario
from sirsheet.model.validation import input_notices
from sirsheet.model.writing import command_line

_MARKS = "marks"


def assign(
    roster: str | os.PathLike[str],
    scenario: Source = None,
    output: Output = None,
    *,
    seed: int | None = None,
    exercises: Sequence[str] = (),
    practice: bool = False,
    force: bool = False,
) -> Result:
    """Write a workbook and a key for each student of the roster, by default into outputs/class/."""
    loaded, folder = load_scenario(scenario), DEFAULT_FOLDER / "class" if output is None else Path(output)
    exercises = [exercises] if isinstance(exercises, str) else exercises
    listed = read_roster(roster)
    assignment = set_assignment(loaded, read_settings(loaded, seed, exercises, practice))
    flags = [word for name in exercises for word in ("--exercise", name)]
    flags += ["--seed", str(seed)] * (seed is not None) + ["--practice"] * practice
    command = command_line("assign", replace(loaded, arguments=(Path(roster).name, *loaded.arguments)), *flags)
    assigned = assign_class(assignment, listed.students, folder, command, force)
    students = [_assigned_data(assigned.class_set, each, folder) for each in assigned.class_set.members.values()]
    data = {"seed": assignment.settings.seed, "points": assignment.layout.points, "students": students}
    papers = [assigned.class_set.papers[member.code] for member in assigned.class_set.members.values()]
    columns = {key: [each[key] for each in students] for key in ("id", "name", "paper")}
    columns |= {
        key: [paper.inputs.get(key) for paper in papers] for key in assignment.layout.inputs if key not in columns
    }
    notices = (*listed.notices, *input_notices(loaded), *assignment.notices, *assigned.notices)
    paths = [folder / name for name in (STUDENTS, KEYS, OVERVIEW, RECORD)]
    return make_result(assigned_text(assignment, assigned, folder), data, paths, notices, {"students": columns})


def _assigned_data(class_set: ClassSet, member: Member, folder: Path) -> dict[str, object]:
    workbook, key = member_files(folder, member.stem)
    student, inputs = member.student, class_set.papers[member.code].inputs
    return {
        "id": student.id,
        "name": student.name,
        "paper": member.code,
        "file": workbook,
        "key": key,
        "inputs": inputs,
    }


def mark(
    folder: str | os.PathLike[str], submissions: str | os.PathLike[str], output: Output = None, *, force: bool = False
) -> Result:
    """Mark the returned workbooks of the class set in `folder`, by default into its marks/ folder."""
    home = Path(folder)
    class_set, files = read_record(home), ResultFiles(home / _MARKS if output is None else Path(output))
    files.check(class_set.members.values(), force=force)
    own = [*(home / name for name in (STUDENTS, KEYS, OVERVIEW, RECORD, _MARKS)), *files.paths]
    marked = mark_class(class_set, find_submissions(Path(submissions), own))
    files.write(marked, force=force)
    data = {
        "students": [_marked_data(each, files) for each in marked.students],
        "problems": [
            {"kind": p.kind, "id": p.student or None, "file": p.file or None, "message": p.message}
            for p in marked.problems
        ],
        "common_mistakes": [
            {"code": m.code, "title": m.title, "exercise": m.exercise, "students": m.students} for m in marked.common
        ],
    }
    return make_result(marks_text(marked), data, files.paths, (), {"students": grade_columns(marked)})


def _marked_data(marked: Marked, files: ResultFiles) -> dict[str, object]:
    return {
        "id": marked.member.student.id,
        "name": marked.member.student.name,
        "score": marked.score,
        "out_of": marked.out_of,
        "status": marked.status,
        "file": marked.file or None,
        "feedback": files.page(marked.member),
        "scores": marked.scores,
        "mistakes": [
            {"code": each.code, "exercise": each.exercise, "sheet": each.sheet, "cell": each.cell, "title": each.title}
            for each in marked.mistakes
        ],
    }
