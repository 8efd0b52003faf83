"""Which column of observed data is the time, and which holds each compartment."""

import re
from collections.abc import Callable, Mapping, Sequence

from sirsheet.base.errors import SirsheetError, quoted, spelling_hint
from sirsheet.inputs.observed_times import is_date
from sirsheet.inputs.records import Records
from sirsheet.model.flows import Model
from sirsheet.model.scenario import TIME

_FLAG = "--column"
# Headings are known in the languages of the five papers.
_UNITS = {
    "day": r"days?|день|дни|дней|сутки|сут|hari",
    "week": r"weeks?|недел\w+|minggu",
    "month": r"months?|месяц\w*|bulan",
    "year": r"years?|годы?|лет|tahun",
    "hour": r"hours?|час\w*|jam",
    "minute": r"minutes?|min|минут\w*|menit",
    "second": r"seconds?|секунд\w*|detik",
}
_TIME_WORDS = (r"t|time|время|waktu", r"dates?|дата|tanggal", *_UNITS.values())  # the likeliest first
_COMPARTMENT_WORDS = {
    "S": r"suscept|восприимч|rentan",
    "E": r"exposed|латент|terpapar",
    "I": r"infect(ed|ive|ious)|инфицир|зараж[её]нн|больн|terinfeksi",
    "R": r"recovered|removed|выздоров|переболе|sembuh",
    "D": r"dead|умерш|meninggal",
    "V": r"vaccinated|вакцинирован|привит",
}
# Such a column counts events, where a compartment counts those who are in it now.
_EVENTS = r"\b(new|newly|daily|cumulative|total|ever|нов\w+|всего|baru|kumulatif)\b"


def find_columns(table: Records, model: Model, given: Mapping[str, str]) -> tuple[int, dict[str, int]]:
    """The time column, and the column of each observed compartment, in the model's order."""
    chosen = {_target(key, model): _column(table, key, heading) for key, heading in given.items()}
    if len(set(chosen.values())) < len(chosen):
        raise SirsheetError("conflict", "One column is named for two things.", "Name each column once.", _FLAG)
    for find in (_by_symbol, _by_word):
        for name in model.names:
            if name not in chosen and (found := find(table, name, model, _free(table, chosen))) is not None:
                chosen[name] = found
    if TIME not in chosen:
        chosen[TIME] = _time_column(table, _free(table, chosen))
    if len(chosen) == len(model.names) == len(free := _free(table, chosen)) == 1:
        chosen[model.names[0]] = free[0]
    if len(chosen) == 1:
        raise _nothing_observed(table, model, _free(table, chosen))
    return chosen[TIME], {name: chosen[name] for name in model.names if name in chosen}


def unit_of(heading: str) -> str:
    """The unit of time that a heading names, or ""."""
    return next((unit for unit, words in _UNITS.items() if _has_word(heading, words)), "")


def heading_of(table: Records, column: int) -> str:
    return table.header[column] or str(column + 1)


def plain_heading(heading: str) -> str:
    """In Bed, in_bed and IN-BED are one heading."""
    return re.sub(r"[\s_:-]", "", heading).casefold()


def _free(table: Records, chosen: Mapping[str, int]) -> list[int]:
    return [index for index in range(len(table.header)) if index not in chosen.values()]


def _has_word(heading: str, words: str) -> bool:
    return re.search(rf"\b({words})\b", heading.replace("_", " "), re.IGNORECASE) is not None


def _target(key: str, model: Model) -> str:
    known = {name.casefold(): name for name in (TIME, *model.names)} | {"time": TIME, "date": TIME}
    if name := key if key in (TIME, *model.names) else known.get(key.casefold()):
        return name
    message = f"The model {model.name} has no compartment {quoted(key)}."
    raise SirsheetError("unknown-name", message, spelling_hint(key, [TIME, *model.names]), _FLAG)


def _column(table: Records, key: str, heading: str) -> int:
    if (found := table.column(" ".join(heading.split()))) is not None:
        return found
    alike = _only(table, key, _free(table, {}), lambda each: plain_heading(each) == plain_heading(heading))
    if alike is not None:
        return alike
    if re.fullmatch(r"[0-9]{1,5}", heading) and 1 <= int(heading) <= len(table.header):
        return int(heading) - 1
    hint = spelling_hint(heading, [heading_of(table, index) for index in range(len(table.header))])
    raise SirsheetError("unknown-column", f"{table.place} has no column {quoted(heading)}.", hint, f"{_FLAG} {key}")


def _only(table: Records, name: str, free: Sequence[int], matches: Callable[[str], object]) -> int | None:
    found = [index for index in free if matches(table.header[index])]
    if len(found) > 1:
        headings = [table.header[index] for index in found]
        choice = headings[0] if headings.count(headings[0]) == 1 else found[0] + 1
        message = f"The columns {' and '.join(map(quoted, headings[:4]))} could each be {name}."
        raise SirsheetError("ambiguous-column", message, f'Choose one, as in {_FLAG} "{name}={choice}".', table.place)
    return found[0] if found else None


def _by_symbol(table: Records, name: str, model: Model, free: Sequence[int]) -> int | None:
    """I, I(t), I (people) or Infected (I); in another letter case only if that is no other name."""
    pattern = rf"{re.escape(name)}( ?[(\[,%].*)?|.*\({re.escape(name)}\)"
    distinct = [each.casefold() for each in (TIME, *model.names)].count(name.casefold()) == 1
    exact = _only(table, name, free, lambda heading: re.fullmatch(pattern, heading))
    if exact is not None or not distinct:
        return exact
    return _only(table, name, free, lambda text: re.fullmatch(pattern, text, re.IGNORECASE) and not _is_time(text))


def _is_time(heading: str) -> bool:
    return any(_has_word(heading.partition("(")[0], words) for words in _TIME_WORDS)


def _by_word(table: Records, name: str, model: Model, free: Sequence[int]) -> int | None:
    label = model.compartments[model.names.index(name)].label
    known = _COMPARTMENT_WORDS.get(name) if model.infected else None
    words = "|".join(filter(None, (re.escape(label) + r"\b" if label else "", known)))

    def matches(heading: str) -> bool:
        plain = heading.replace("_", " ")
        counts_events = name in model.infected and re.search(_EVENTS, plain, re.IGNORECASE)
        return bool(words and re.search(rf"\b({words})", plain, re.IGNORECASE) and not counts_events)

    return _only(table, name, free, matches)


def _time_column(table: Records, free: Sequence[int]) -> int:
    for words in _TIME_WORDS:
        whole = [index for index in free if re.fullmatch(words, table.header[index], re.IGNORECASE)]
        found = _only(table, TIME, whole or free, lambda heading: _has_word(heading, words))  # noqa: B023
        if found is not None:
            return found
    dated = [index for index in free if is_date(table.rows[0].cells[index])]
    if len(dated) == 1 or 0 in free:
        return dated[0] if len(dated) == 1 else 0
    remedy = f"Head it t, day or date, or name it with {_FLAG} t=HEADING."
    raise SirsheetError("missing-column", "No column holds the time.", remedy, table.place)


def _nothing_observed(table: Records, model: Model, free: Sequence[int]) -> SirsheetError:
    headings = [heading_of(table, index) for index in free]
    others = f" The other columns are {', '.join(map(quoted, headings[:12]))}." if headings else ""
    message = f"No column is headed with a compartment's name ({', '.join(model.names)}).{others}"
    remedy = (
        f'Say which it is, as in {_FLAG} "{model.watch}={headings[0]}".' if headings else "Add one beside the time."
    )
    if any(re.search(_EVENTS, heading.replace("_", " "), re.IGNORECASE) for heading in headings):
        remedy += " A compartment counts those who are in it at that time, not new or cumulative cases."
    return SirsheetError("missing-column", message, remedy, table.place)
