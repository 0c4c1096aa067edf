"""Uses the upload page as a browser without JavaScript would: by its labels and buttons."""

import io

import lxml.html
import openpyxl
from werkzeug.datastructures import MultiDict

from tests.support import rows


def words(element):
    return " ".join(element.text_content().split())


def workbook(**sheets):
    """Return an xlsx file that has these sheets, each a list of rows."""
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, lines in sheets.items():
        sheet = book.create_sheet(name)
        for line in lines:
            sheet.append(line)
    book.save(content)
    return content.getvalue()


def figures(site, *names):
    """Return the day and these counts of each record. They are named as in `schema:cvdNumBeds`."""
    wanted = " ".join(f"OPTIONAL {{ ?r schema:cvd{name} ?{name} }}" for name in names)
    chosen = " ".join(f"?{name}" for name in names)
    query = f"SELECT ?d {chosen} {{ ?r schema:cvdCollectionDate ?d {wanted} }} ORDER BY ?d {chosen}"
    return [(str(day), *counts) for day, *counts in rows(site, query)]


class Page:
    """A page of `/submit`, whose controls keep what is chosen in them."""

    def __init__(self, client, response):
        self.client, self.status, self.html = client, response.status_code, response.text
        self.tree = lxml.html.fromstring(response.text)
        self.heading, self.text = words(self.tree.find(".//h1")), words(self.tree.find(".//main"))

    def control(self, label):
        """Return the first control whose label starts with this text."""
        labels = self.tree.xpath("//label")
        exact = [each for each in labels if words(each) == label]
        found = (exact or [each for each in labels if words(each).startswith(label)])[0]
        if found.get("for"):
            return self.tree.get_element_by_id(found.get("for"))
        return found.xpath(".//input | .//select | .//textarea")[0]

    def chosen(self, label):
        return words(self.control(label).xpath("option[@selected]")[0])

    def set(self, label, value=True):
        control = self.control(label)
        if control.tag == "select":
            [control.value] = [each.get("value") for each in control if words(each) == value]
        elif control.get("type") == "radio":
            control.getparent().getparent().xpath("ancestor::form")[0].inputs[
                control.name
            ].value = control.get("value")
        elif control.get("type") == "checkbox":
            control.checked = value
        else:
            control.value = value
        return self

    @property
    def preview(self):
        return [list(map(words, row)) for row in self.tree.xpath("//*[@id='preview']//tr")]

    def press(self, text, files=None, nth=0):
        button = [each for each in self.tree.xpath("//button") if words(each) == text][nth]
        [form] = button.xpath("ancestor::form")
        data = MultiDict(form.form_values())
        if button.get("name"):
            data.add(button.get("name"), button.get("value"))
        for name, content in (files or {}).items():
            content = content if isinstance(content, bytes) else content.encode()
            data.add("file", (io.BytesIO(content), name))
        return Page(self.client, self.client.post("/submit", data=data))


class Analyst:
    """The holder of one token."""

    def __init__(self, client, token):
        self.client, self.token = client, token

    def open(self):
        return Page(self.client, self.client.get("/submit")).set("Token", self.token)

    def upload(self, content, name="beds.csv"):
        return self.open().press("Check", {name: content})

    def post(self, content, query=""):
        """Send a file through the API."""
        headers = {"Authorization": f"Bearer {self.token}"}
        return self.client.post(f"/submissions?{query}", data=content, headers=headers)
