// The table of a scan. Each column has its distinct texts in sorting order, and each row's place
// among them. An empty cell has the place after the last. Only one page of rows is ever drawn.
const PAGE = 25;
const element = (id) => document.getElementById(id);

async function readColumns() {
  const text = atob(element("packed").textContent);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Response(stream).json();
}

// Returns the rows in which every word is in some text, and whose transition is the chosen one.
function matching(rows, columns) {
  const transition = columns.find((column) => column.name === "Transition");
  const chosen = element("transition").value;
  if (chosen) rows = rows.filter((row) => transition.texts[transition.places[row]] === chosen);
  for (const word of element("search").value.toLowerCase().split(/\s+/).filter(Boolean)) {
    const searched = columns
      .filter((column) => !column.isNumber)
      .map(({ texts, places }) => ({
        places,
        has: texts.map((text) => text.toLowerCase().includes(word)),
      }));
    rows = rows.filter((row) => searched.some(({ places, has }) => has[places[row]]));
  }
  return rows;
}

// A counting sort, which keeps tied rows in the order of their p-values and empty cells last.
function sorted({ texts, places }, isDescending) {
  const last = texts.length - 1;
  const rank = (place) => (isDescending && place <= last ? last - place : place);
  const starts = new Uint32Array(texts.length + 2);
  for (const place of places) starts[rank(place) + 1]++;
  for (let i = 1; i < starts.length; i++) starts[i] += starts[i - 1];
  const rows = new Uint32Array(places.length);
  places.forEach((place, row) => (rows[starts[rank(place)]++] = row));
  return rows;
}

function cell(tag, column, content) {
  const made = document.createElement(tag);
  if (column.isNumber) made.className = "number";
  made.append(content);
  return made;
}

readColumns().then((columns) => {
  let ordered, found, first;

  function show(from) {
    first = from;
    const lines = Array.from(found.subarray(first, first + PAGE), (row) => {
      const line = document.createElement("tr");
      line.append(...columns.map((one) => cell("td", one, one.texts[one.places[row]] ?? "")));
      return line;
    });
    element("rows").replaceChildren(...lines);
    const [start, end, all] = [first + 1, first + lines.length, found.length].map((count) =>
      count.toLocaleString("en"),
    );
    element("shown").textContent = lines.length ? `${start} to ${end} of ${all}` : "No row matches";
    element("previous").disabled = first === 0;
    element("next").disabled = first + PAGE >= found.length;
  }

  function search() {
    found = matching(ordered, columns);
    show(0);
  }

  for (const column of columns) {
    const button = document.createElement("button");
    const heading = cell("th", column, button);
    button.textContent = column.name;
    button.onclick = () => {
      const isDescending = heading.getAttribute("aria-sort") === "ascending";
      for (const other of element("headings").children) other.removeAttribute("aria-sort");
      heading.setAttribute("aria-sort", isDescending ? "descending" : "ascending");
      ordered = sorted(column, isDescending);
      search();
    };
    element("headings").append(heading);
    if (column.name === "p") button.click();
  }
  element("search").oninput = element("transition").onchange = search;
  element("previous").onclick = () => show(first - PAGE);
  element("next").onclick = () => show(first + PAGE);
});
