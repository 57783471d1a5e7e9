// Sets a document described by pdf.py. All text arrives as JSON strings and is never evaluated.
#let doc = json(bytes(sys.inputs.document))

#let accent = rgb("#17456b")
#let muted = rgb("#56616b")
#let rule = rgb("#c9d1d8")
#let tint = rgb("#eef3f7")

// A long run without spaces or hyphens would cross the edge of its cell, so it may break anywhere.
#let long-run = regex("[^\\s-]{18,}")
#let wrapped(value) = if value.contains(long-run) {
  show long-run: run => run.text.clusters().map(box).join()
  value
} else { value }

#set document(title: doc.title)
#set text(font: "Libertinus Serif", size: 10.5pt, lang: sys.inputs.language, ligatures: false)
#set page(
  paper: "a4",
  flipped: doc.landscape,
  margin: (x: 16mm, top: 16mm, bottom: 20mm),
  footer: context {
    set text(8.5pt, muted)
    grid(
      columns: (1fr, auto),
      column-gutter: 8mm,
      doc.footer,
      if doc.first_page == none { counter(page).display("1 / 1", both: true) } else {
        str(doc.first_page + here().page() - 1)
      },
    )
  },
)
#show "▼": set text(rgb("#b81d1d"))
#show heading: set text(13pt, accent)
#show heading: set block(above: 16pt, below: 7pt)

#let key-figures(figures) = grid(
  columns: (1fr,) * calc.min(figures.len(), 4),
  gutter: 5pt,
  fill: tint,
  inset: 8pt,
  ..figures.map(each => stack(
    spacing: 6pt,
    text(9pt, muted, each.label),
    text(17pt, weight: "bold", each.value),
    ..if each.note != "" { (text(8.5pt, muted, each.note),) },
  )),
)

// A long title over a column of figures would take the room of the columns of text.
#let column-title(column) = strong(
  if column.width == 0 and column.numeric and column.title.clusters().len() > 10 {
    column.title.replace(" ", "\n", count: 1)
  } else { column.title },
)

// A short row stays on one page. A cell that may be taller than a page must be free to break.
#let cell((value, column)) = if column.width == 0 { value } else {
  table.cell(breakable: value.len() > 400, wrapped(value))
}

#let data-table(columns, rows) = {
  set text(9pt, number-width: "tabular")
  set par(leading: 0.45em)
  table(
    columns: columns.map(each => if each.width == 0 { auto } else { each.width * 1fr }),
    align: columns.map(each => if each.numeric { right } else { left }),
    inset: (x: 5pt, y: 4pt),
    stroke: (_, y) => (bottom: if y == 0 { 0.7pt + accent } else { 0.3pt + rule }),
    fill: (_, y) => if y == 0 { tint },
    table.header(..columns.map(column-title)),
    ..rows.map(row => row.zip(columns).map(cell)).flatten(),
  )
}

#let picture(part) = layout(room => {
  let drawn(..size) = image(bytes(part.svg), format: "svg", alt: part.description, ..size)
  let tallest = room.height * 0.75
  let wide = drawn(width: room.width)
  align(center, if measure(wide).height > tallest { drawn(height: tallest) } else { wide })
})

#if doc.first_page in (none, 1) {
  block(below: 9pt, text(21pt, accent, weight: "bold", doc.title))
  if doc.subtitle != "" { block(text(11pt, muted, doc.subtitle)) }
  block(above: 8pt, line(length: 100%, stroke: 0.8pt + accent))
}

#for part in doc.blocks {
  if part.type == "Heading" { heading(part.text) }
  if part.type == "Paragraph" { par(wrapped(part.text)) }
  if part.type == "Lead" { par(text(13pt, wrapped(part.text))) }
  if part.type == "Note" { par(text(8.5pt, muted, part.text)) }
  if part.type == "KeyFigures" { key-figures(part.figures) }
  if part.type == "Table" { data-table(part.columns, part.rows) }
  if part.type == "Picture" { picture(part) }
  if part.type == "PageBreak" { pagebreak(weak: true) }
}
