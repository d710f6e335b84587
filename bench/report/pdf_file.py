"""A report as a PDF on A4, in fonts that come with Matplotlib and have Ω, µ and Δ."""

import io
import re
import textwrap
from collections.abc import Iterator, Sequence
from functools import cache, partial
from itertools import pairwise, zip_longest
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import matplotlib
from reportlab import platypus
from reportlab.lib.colors import HexColor
from reportlab.lib.enums import TA_RIGHT
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.cidfonts import UnicodeCIDFont
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import CondPageBreak, Flowable, KeepTogether, Paragraph, Spacer

from bench.report import content
from bench.report.content import NEUTRAL_COLOUR, Report, printable, verdict_colour

_FONT, _BOLD = "DejaVuSans", "DejaVuSans-Bold"
# DejaVu lacks these scripts; PDF readers bring the fonts.
_EAST_ASIAN = {
    "STSong-Light": re.compile("[\u3000-\u30ff\u3400-\u9fff\uff00-\uffef]+"),
    "HYSMyeongJo-Medium": re.compile("[\uac00-\ud7af]+"),
}
_MARGIN, _PADDING, _DPI = 50.0, 4.0, 200
_MOST_LINES, _SHORT_TABLE_ROWS = 25, 12
_WIDTH = A4[0] - 2 * _MARGIN
_INK, _GREY, _BLUE, _RULE = map(HexColor, ("#1c232b", "#56616e", "#1f4e79", "#dfe3e8"))
_BODY = ParagraphStyle("body", fontName=_FONT, fontSize=8.8, leading=12.5, textColor=_INK)
_TEXT = _BODY.clone("text", spaceBefore=3, spaceAfter=3)
_BULLET = _BODY.clone("bullet", leftIndent=12, bulletIndent=2, bulletFontName=_FONT, spaceAfter=2)
_CELL = _BODY.clone("cell", fontSize=7.6, leading=10)
_NAME = _BODY.clone("name", textColor=_GREY)
_CAPTION = _CELL.clone("caption", textColor=_GREY, spaceBefore=1, spaceAfter=4)
_KIND = _BODY.clone("kind", fontName=_BOLD, fontSize=10, textColor=_BLUE, spaceAfter=4)
_TITLE = _BODY.clone("title", fontName=_BOLD, fontSize=18, leading=23)
_SECTION = _KIND.clone("section", fontSize=12, leading=15, spaceBefore=18, spaceAfter=3)
_HEADING = _BODY.clone("heading", fontName=_BOLD, fontSize=9.4, spaceBefore=10, spaceAfter=3)


def as_pdf(report: Report) -> bytes:
    _register_fonts()
    story: list[Flowable] = [_text("TEST REPORT", _KIND), _text(report.title, _TITLE)]
    for number, section in enumerate(report.sections, 1):
        title = _Bookmarked(_markup(f"{number}\xa0\xa0{section.title}"), _SECTION)
        rule = platypus.HRFlowable(width="100%", thickness=1, color=_BLUE, spaceAfter=6)
        story += [CondPageBreak(_room_for(section.blocks) + 45), title, rule]
        for index, block in enumerate(section.blocks):
            if isinstance(block, content.Heading) and index:
                story.append(CondPageBreak(_room_for(section.blocks[index:])))
            story += _flowables(block)
    file = io.BytesIO()
    frame = platypus.Frame(_MARGIN, 55, _WIDTH, A4[1] - 115, 0, 0, 0, 0)
    page = platypus.PageTemplate(frames=[frame], onPage=partial(_decorate, report))
    title_text = f"Test report: {printable(report.title)}"
    document = platypus.BaseDocTemplate(
        file,
        pagesize=A4,
        pageTemplates=[page],
        title=title_text,
        author="",
        creator="capbench",
        subject="",
    )
    document.build(story, canvasmaker=_CountingCanvas)
    return file.getvalue()


@cache
def _register_fonts() -> None:
    for name in (_FONT, _BOLD):
        path = Path(matplotlib.get_data_path(), "fonts", "ttf", f"{name}.ttf")
        pdfmetrics.registerFont(TTFont(name, str(path)))
    for name in _EAST_ASIAN:
        pdfmetrics.registerFont(UnicodeCIDFont(name))


class _Bookmarked(Paragraph):
    def draw(self) -> None:
        super().draw()
        title = self.getPlainText()
        self.canv.bookmarkHorizontal(title, 0, self.height)
        self.canv.addOutlineEntry(title, title)


class _CountingCanvas(Canvas):
    """Every page refers to one form, which is filled in once the last page is known."""

    def save(self) -> None:
        self.beginForm("pages")
        self.setFont(_FONT, _CAPTION.fontSize)
        self.setFillColor(_GREY)
        self.drawString(A4[0] - _MARGIN - 22, 32, f"of {self.getPageNumber() - 1}")
        self.endForm()
        super().save()


def _decorate(report: Report, canvas: Canvas, _: object) -> None:
    canvas.saveState()
    if report.marks:
        canvas.setFillColor(HexColor("#fff1cc"))
        canvas.rect(_MARGIN, A4[1] - 44, _WIDTH, 17, stroke=0, fill=1)
        canvas.setFillColor(HexColor("#6b4500"))
        canvas.setFont(_BOLD, 8.5)
        canvas.drawCentredString(A4[0] / 2, A4[1] - 38.5, "  ·  ".join(report.marks))
    footer = _text(report.footer, _CAPTION)
    footer.drawOn(canvas, _MARGIN, 39.6 - footer.wrap(_WIDTH - 80, 30)[1])
    canvas.setFont(_FONT, _CAPTION.fontSize)
    canvas.setFillColor(_GREY)
    canvas.drawRightString(A4[0] - _MARGIN - 24.5, 32, f"Page {canvas.getPageNumber()}")
    canvas.doForm("pages")
    canvas.restoreState()


def _markup(text: str) -> str:
    marked = escape(printable(text)).replace("\n", "<br/>")
    for font, letters in _EAST_ASIAN.items():
        marked = letters.sub(rf'<font name="{font}">\g<0></font>', marked)
    return marked


def _text(text: str, style: ParagraphStyle) -> Paragraph:
    return Paragraph(_markup(text), style)


def _room_for(blocks: Sequence[content.Block]) -> float:
    """So that no heading ends a page."""
    room = 0.0
    for block in blocks:
        if isinstance(block, content.Plot):
            return room + _height(block) + 25
        if isinstance(block, content.Table):
            # A short table stays whole.
            rows = len(block.rows) if len(block.rows) <= _SHORT_TABLE_ROWS else 4
            return room + 14 * rows + 50
        room += 30
        if room > 60:
            break
    return room


def _height(plot: content.Plot) -> float:
    return _WIDTH * plot.figure.get_figheight() / plot.figure.get_figwidth()


def _flowables(block: content.Block) -> Iterator[Flowable]:
    match block:
        case content.Verdict():
            yield from (_verdict(block), Spacer(0, 6))
        case content.Heading():
            yield _text(block.text, _HEADING)
        case content.Text():
            yield _text(block.text, _TEXT)
        case content.Bullets():
            yield from (Paragraph(_markup(item), _BULLET, "•") for item in block.items)
        case content.Pairs():
            widths = [115, _WIDTH - 115]
            pairs = _short_rows(block.items, widths)
            rows = [[_text(name, _NAME), _text(text, _BODY)] for name, text in pairs]
            yield _grid(rows, widths, ("LEFTPADDING", (0, 0), (0, -1), 0))
        case content.Table():
            yield from (Spacer(0, 3), CondPageBreak(_room_for([block]) - 10))
            yield from [_text(block.caption, _CAPTION)] if block.caption else ()
            yield from (_table(block), Spacer(0, 7))
        case content.Plot():
            png = io.BytesIO()
            block.figure.savefig(png, format="png", dpi=_DPI, pil_kwargs={"compress_level": 1})
            png.seek(0)
            image = platypus.Image(png, _WIDTH, _height(block))
            yield KeepTogether([Spacer(0, 4), image, _text(block.caption, _CAPTION)])


def _grid(
    rows: list[list[Paragraph]], widths: Sequence[float], *style: Any, headed: bool = False
) -> Flowable:
    everywhere = [
        ("VALIGN", "TOP"),
        ("TOPPADDING", 1.6),
        ("BOTTOMPADDING", 2),
        ("LEFTPADDING", _PADDING),
        ("RIGHTPADDING", _PADDING),
    ]
    commands = [*((name, (0, 0), (-1, -1), setting) for name, setting in everywhere), *style]
    return platypus.LongTable(rows, list(widths), style=commands, repeatRows=int(headed))


def _verdict(verdict: content.Verdict) -> Flowable:
    colour = HexColor(verdict_colour(verdict.word) or NEUTRAL_COLOUR)
    word = _TITLE.clone("verdict", fontSize=16, leading=20, textColor=colour)
    width = pdfmetrics.stringWidth(verdict.word, _BOLD, 16) + 30
    return _grid(
        [[_text(verdict.word, word), _text(verdict.sentence, _BODY)]],
        [width, _WIDTH - width],
        ("VALIGN", (0, 0), (-1, -1), "MIDDLE"),
        ("BACKGROUND", (0, 0), (-1, -1), HexColor("#f5f6f8")),
        ("LINEBEFORE", (0, 0), (0, 0), 4, colour, "butt"),
        *((f"{side}PADDING", (0, 0), (-1, -1), 10) for side in ("TOP", "BOTTOM", "LEFT")),
    )


def _table(table: content.Table) -> Flowable:
    styles = [_CELL.clone("number", alignment=TA_RIGHT) if n else _CELL for n in table.numeric]
    header = [
        _text(name, style.clone("header", fontName=_BOLD))
        for name, style in zip(table.header, styles, strict=True)
    ]
    widths = _widths(table)
    return _grid(
        [header, *(list(map(_cell, row, styles)) for row in _short_rows(table.rows, widths))],
        widths,
        ("BACKGROUND", (0, 0), (-1, 0), HexColor("#eef2f6")),
        ("VALIGN", (0, 0), (-1, 0), "BOTTOM"),
        *(("LEFTPADDING", (i, 0), (i, -1), _PADDING + gap) for i, gap in enumerate(_gaps(table))),
        ("LINEBELOW", (0, 0), (-1, -1), 0.4, _RULE),
        headed=True,
    )


def _short_rows(rows: Sequence[Sequence[str]], widths: Sequence[float]) -> Iterator[Sequence[str]]:
    """A row cannot break across pages, so a very long text goes on in more rows."""
    letters = [max(int(_MOST_LINES * width / _BODY.fontSize), 1) for width in widths]
    for row in rows:
        pieces = (
            textwrap.wrap(text, most) or [""] for text, most in zip(row, letters, strict=True)
        )
        yield from zip_longest(*pieces, fillvalue="")


def _cell(text: str, style: ParagraphStyle) -> Paragraph:
    if colour := verdict_colour(text):
        style = style.clone("verdict", fontName=_BOLD, textColor=HexColor(colour))
    return _text(text, style)


def _gaps(table: content.Table) -> list[float]:
    """Text stands off from the numbers before it."""
    return [0.0, *(10.0 * (before and not this) for before, this in pairwise(table.numeric))]


def _widths(table: content.Table) -> list[float]:
    """The widest columns give way first, so that short ones need not wrap."""

    def width(text: str, bold: bool) -> float:
        font = _BOLD if bold or verdict_colour(text) else _FONT
        return pdfmetrics.stringWidth(text, font, _CELL.fontSize) + 2 * _PADDING + 1

    columns = zip(table.header, zip(*table.rows, strict=True), _gaps(table), strict=True)
    wanted = [
        gap + max(width(name, True), *(width(cell, False) for cell in cells))
        for name, cells, gap in columns
    ]
    if (spare := _WIDTH - sum(wanted)) >= 0:
        return [each + spare / len(wanted) for each in wanted]
    left = _WIDTH
    for done, each in enumerate(sorted(wanted)):
        if each > (widest := left / (len(wanted) - done)):
            break
        left -= each
    return [min(each, widest) for each in wanted]
