"""Works the editor in a browser, by places on its grid."""

from playwright.sync_api import expect

from signalbox.editor.checking import read_sketch

ON_SCREEN = """([x, y]) => {
    const point = new DOMPoint(x * 36, y * 36).matrixTransform(sheet.getScreenCTM());
    return [point.x, point.y];
}"""


class Editor:
    def __init__(self, page, url):
        self.page, self.url = page, url

    def open(self):
        self.page.goto(self.url)
        expect(self.page.locator("[data-tool][aria-pressed=true]")).to_be_visible()
        return self

    def press(self, label):
        self.page.get_by_role("button", name=label, exact=True).first.click()

    def keys(self, keys):
        """Presses keys, as in `t Enter ArrowRight*4`."""
        for word in keys.split():
            key, _, times = word.partition("*")
            for _ in range(int(times or 1)):
                self.page.keyboard.press(key)

    def click(self, x, y):
        self.page.mouse.click(*self.page.evaluate(ON_SCREEN, [x, y]))

    def drag(self, start, end):
        self.page.mouse.move(*self.page.evaluate(ON_SCREEN, start))
        self.page.mouse.down()
        self.page.mouse.move(*self.page.evaluate(ON_SCREEN, end), steps=2)
        self.page.mouse.up()

    def field(self, name):
        return self.page.locator(f"[data-field$='.{name}']:visible").first

    def fill(self, **values):
        for name, value in values.items():
            self.field(name).select_option(value) if name == "kind" else self.field(name).fill(
                value
            )

    def element(self, name):
        return self.page.locator(f'.frame [data-element="{name}"]')

    def names(self, kind):
        drawn = self.page.locator(f".frame [data-kind={kind}]")
        return sorted(drawn.evaluate_all("nodes => nodes.map((node) => node.dataset.element)"))

    def sketch(self):
        """What saving would send."""
        return read_sketch(
            self.page.evaluate("""() => {
                const form = document.getElementById("save");
                form.dispatchEvent(new Event("submit"));
                return form.elements.sketch.value;
            }""")
        )

    def save(self, holds=None):
        self.press("Save…")
        if holds:
            self.page.get_by_label(holds).check()
            self.page.get_by_label("Reason").fill("from the plan")
        self.press("Save this version")
        expect(self.page.get_by_text("The diagram is saved.")).to_be_visible()
