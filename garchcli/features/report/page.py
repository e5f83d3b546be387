"""The document of a study: a plot and the findings, then its sections, and last the details and commands."""

from collections.abc import Sequence
from dataclasses import dataclass

from garchcli.errors import GarchError
from garchcli.estimation.fit import Fit
from garchcli.features.common.parameter_labels import with_symbols
from garchcli.features.common.titles import series_name, with_units
from garchcli.features.report.choice_section import model_commands
from garchcli.features.report.options import ReportOptions
from garchcli.features.report.sections import OPENING, SECTIONS, SectionRecipe
from garchcli.features.report.study import Study, open_study
from garchcli.notices import Interface, Level, Notice, Place, doubts_in, note, warning
from garchcli.options import Data
from garchcli.render.footnotes import in_words
from garchcli.render.page import (
    Alert,
    Block,
    Commands,
    Document,
    Facts,
    Heading,
    Items,
    Section,
    not_yet_shown,
)
from garchcli.version import __version__
from garchcli.wording import count, listing

_MOST_SERIES_NAMED = 12


@dataclass(frozen=True)
class StudyPage:
    document: Document
    fit: Fit  # the model that the page shows
    doubts: list[Notice]  # of that model, and of whatever was computed from it
    warnings: list[Notice]  # without those doubts


def study_page(source: Data, series: Sequence[str], options: ReportOptions) -> StudyPage:
    """Return the page about a fitted or saved model, or about the model that is chosen for some data."""
    study = open_study(source, series, options)
    fit = study.fit
    _check_that_dates_can_be_annualised(fit, options)
    opening = _filled_section(OPENING, study)
    sections = [_filled_section(recipe, study) for recipe in SECTIONS]
    sections = [section for section in sections if section.blocks]
    parts = [opening, *sections]

    notices = [*fit.notices, *(notice for part in parts for notice in part.notices)]
    doubts = not_yet_shown(doubts_in(notices))
    warnings = not_yet_shown((notice for notice in notices if notice.level is Level.WARNING), shown=doubts)
    asides = (notice for notice in notices if notice.place is Place.ASIDE)
    messages = not_yet_shown([*doubts, *warnings, *asides])

    appendices = [_details_section(parts), _commands_section(study, parts, messages)]
    document = Document(
        title=options.title or f"Volatility of {series_name(fit)}",
        subtitle=_subtitle(fit),
        opening=_opening_blocks(fit, parts, doubts, warnings),
        sections=[*sections, *(appendix for appendix in appendices if appendix.blocks)],
        digits=study.digits,
    )
    return StudyPage(document, fit, doubts, warnings)


def _check_that_dates_can_be_annualised(fit: Fit, options: ReportOptions) -> None:
    """Raise a `UsageError` if --annualise finds no calendar. In a section, it would be only a warning."""
    options.year(fit)


def _filled_section(recipe: SectionRecipe, study: Study) -> Section:
    """Return the section that the recipe makes. If it cannot be completed, it says why."""
    section = Section(recipe.title, study.digits)
    try:
        recipe.fill(study, section)
    except GarchError as error:
        if study.options.given_of(recipe.required_by):
            raise
        missing_part = "The rest of this part" if section.blocks else "This part"
        section.add_paragraph(in_words(note("left_out", f"{missing_part} is left out: {error.cause}")))
        section.notices.append(
            warning("page_incomplete", f"the page is incomplete: {error.cause}", error.remedy)
        )
    return section


def _subtitle(fit: Fit) -> str:
    origin = fit.origin
    series = listing(fit.model.series, _MOST_SERIES_NAMED)
    if origin.group is not None:
        series += f" for {origin.group}"
    if origin.dated:
        sample = f"{count(fit.nobs, 'observation')} from {origin.first} to {origin.last}"
    else:
        sample = f"observations {origin.first} to {origin.last}"
    return f"{with_units(series, origin.options)}, {sample}"


def _opening_blocks(
    fit: Fit, parts: Sequence[Section], doubts: Sequence[Notice], warnings: Sequence[Notice]
) -> list[Block]:
    """Return the plot of the first of the parts, the findings of all, and any doubts and warnings."""
    blocks = list(parts[0].blocks)
    if doubts:
        blocks.append(
            Alert(
                "Doubts: these results may be materially wrong", _causes(doubts, fit, parts), is_serious=True
            )
        )
    if findings := [sentence for part in parts for sentence in part.findings]:
        blocks += [Heading("Findings"), Items(findings)]
    if causes := _causes(warnings, fit, parts):
        blocks.append(Alert("Warnings", causes, is_serious=False))
    return blocks


def _causes(notices: Sequence[Notice], fit: Fit, parts: Sequence[Section]) -> list[str]:
    """Return each notice without its remedy, after the title of the first part that it concerns."""
    causes = []
    for notice in notices:
        titles = (part.title for part in parts if notice in part.notices)
        title = "Model" if notice in fit.notices else next(titles)
        (for_reader,) = with_symbols([notice], fit.model)
        if cause := in_words(for_reader._replace(level=Level.NOTE)):  # not all are for a reader
            causes.append(f"{title}: {cause}")
    return list(dict.fromkeys(causes))


def _details_section(parts: Sequence[Section]) -> Section:
    details = {label: text for part in parts for label, text in part.details.items()}
    return Section("How the data was read", blocks=[Facts(details)] if details else [])


def _commands_section(study: Study, parts: Sequence[Section], messages: Sequence[Notice]) -> Section:
    """Return the only section that is written for a user of the program: its commands and its messages."""
    section = Section("Commands")
    section.add_paragraph(
        f"This report was made by garch {__version__}. To reproduce it, run these commands in their order."
    )
    commands_by_title = {"The model": model_commands(study)} | {part.title: part.commands for part in parts}
    for title, commands in commands_by_title.items():
        if commands:
            section.blocks += [Heading(title), Commands(commands)]
    if messages:
        lines = [
            f"{notice.level.value.capitalize()}: {notice.message(Interface.COMMAND_LINE)}"
            for notice in messages
        ]
        section.blocks += [Heading("Messages and remedies"), Items(lines)]
    return section
