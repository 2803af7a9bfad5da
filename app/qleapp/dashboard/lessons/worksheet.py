"""A lesson as a page to print, with its answer key on a sheet of its own."""

import jinja2

from qleapp.dashboard.lessons.format import CONTENT, Lesson
from qleapp.dashboard.ui.markup import to_html


def worksheet(lesson: Lesson) -> str:
    """Return a whole HTML page. Its equations are still TeX, for the browser to typeset."""
    environment = jinja2.Environment(loader=jinja2.FileSystemLoader(CONTENT), autoescape=True)
    return environment.get_template("worksheet.html").render(lesson=lesson, markdown=to_html)
