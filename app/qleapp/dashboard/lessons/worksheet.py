"""A lesson as a page to print, with its answer key on a sheet of its own."""

import jinja2

from qleapp.dashboard.lessons.format import CONTENT, Lesson
from qleapp.dashboard.ui.markup import to_html, with_math


def worksheet(lesson: Lesson, *, with_key: bool = True) -> str:
    """Return a whole HTML page. Its equations are still TeX, for the browser to typeset."""
    environment = jinja2.Environment(loader=jinja2.FileSystemLoader(CONTENT), autoescape=True)
    template = environment.get_template("worksheet.html")
    return template.render(lesson=lesson, with_key=with_key, markdown=to_html, math=with_math)
