"""What marking finds, and the rule that one slip costs once."""

from dataclasses import dataclass, field, replace

# code -> its title, and what to tell the student
DIAGNOSES = {
    "dt-missing": (
        "Δt is left out",
        "A rate is an amount per unit of time. Multiply all of it by Δt to get the change.",
    ),
    "dt-extra": ("Δt is used in the wrong place", "Δt multiplies the rates once, where they become a change."),
    "t-for-dt": ("t is used in place of Δt", "A step lasts Δt, however late it starts."),
    "n-missing": ("The division by N is left out", "Only the share I/N of a person's contacts are infected."),
    "sign": ("A sign is wrong", "A flow is taken from the compartment that it leaves, and added to the one it enters."),
    "term-missing": ("A term or factor is left out", "Compare each part with the rule under the heading."),
    "wrong-quantity": ("The wrong input or column is used", "Compare each part with the rule under the heading."),
    "new-value": ("A new value is used too early", "All the rates of a step come from the state before it."),
    "wrong-row": ("A number comes from the wrong row", "Only what the rule calls previous comes from the row above."),
    "lost-dollar": ("A reference slides off its input", "Fix it with $ signs, as in $D$4, or use the input's name."),
    "stuck-reference": (
        "A reference stays on one row",
        "A cell of the table must move down with the formula: remove its $.",
    ),
    "circular": ("Formulas depend on each other in a circle", "Work each cell out from cells that are already known."),
    "pasted": (
        "Values stand where formulas were asked for",
        "A formula follows when an input changes; a number does not.",
    ),
    "typed-over": ("A number is typed over a formula", "Fill the formula down over it again."),
    "not-filled": ("The formula is not filled all the way down", "Drag its corner down to the last row of the table."),
    "wrong-formula": ("The formula computes something else", "Compare it with the rule under the heading."),
    "arithmetic": ("A slip in the arithmetic", "Work it through once more, with the numbers shown here."),
    "rounded": ("Rounded too far", "Keep the decimals that are asked for; formulas should not round at all."),
    "exact": (
        "The exact solution, in place of the table's",
        "The table's steps only come near it; give the table's number.",
    ),
    "step-for-time": ("The step number, in place of the time", "The time is t = step × Δt."),
    "inverted": ("The fraction is upside down", "Check which number is divided by which."),
    "not-final-size": ("Those never infected, in place of the final size", "S at the end counts those who escaped."),
    "not-the-error": ("The value, in place of its error", "The error is the distance from the true value."),
    "not-a-number": ("The answer is not a number", "Type just the number."),
    "wrong-answer": ("A wrong answer", ""),
    "unanswered": ("Not answered", ""),
}
# These are work that was not done, so they cost wherever they occur.
_NO_SLIPS = {"pasted", "circular", "exact", "not-a-number", "unanswered"}


@dataclass(frozen=True)
class Working:
    """A cell as it should have been worked out."""

    symbol: str
    step: int
    rule: str
    numbers: str
    value: str
    formula: str = ""


@dataclass(frozen=True)
class Mistake:
    code: str
    exercise: str
    sheet: str
    cell: str  # the first that it affects
    found: str  # what the student wrote there
    detail: str = ""
    working: Working | None = None
    question: str = ""
    topic: str = ""  # of the question
    also: tuple[str, ...] = ()  # the first cell of each further place with the same cause

    @property
    def title(self) -> str:
        return DIAGNOSES[self.code][0]

    @property
    def advice(self) -> str:
        return DIAGNOSES[self.code][1]

    @property
    def costs_once(self) -> bool:
        return self.code not in _NO_SLIPS


@dataclass
class Ledger:
    """The mistakes of one piece of work, one for each cause."""

    mistakes: dict[str, Mistake] = field(default_factory=dict)

    def enter(self, cause: str, mistake: Mistake) -> bool:
        """Whether it is forgiven, as a slip that has been paid for already."""
        if not mistake.costs_once:
            cause = f"{mistake.code} in {mistake.exercise} {mistake.topic}"
        first = self.mistakes.setdefault(cause, mistake)
        if first is mistake:
            return False
        place = mistake.cell if mistake.sheet == first.sheet else f"the sheet {mistake.sheet}"
        self.mistakes[cause] = replace(first, also=tuple(dict.fromkeys((*first.also, place))))
        return mistake.costs_once
