// Sorts a table by the column whose header is clicked, and keeps the rows that hold every word of its filter.
const MINUTES = { h: 60, days: 1440 };
const amount = (text) => parseFloat(text) * (MINUTES[text.split(" ")[1]] ?? 1);
for (const listing of document.querySelectorAll(".listing")) {
  const body = listing.querySelector("tbody");
  const rows = [...body.rows];
  const headers = [...listing.querySelectorAll("th")];
  const filter = listing.querySelector("input");
  const texts = new Map(rows.map((row) => [row, [...row.cells].map((cell) => cell.textContent.trim())]));

  headers.forEach((header, column) =>
    header.addEventListener("click", () => {
      const sense = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      const numeric = header.classList.contains("n");
      headers.forEach((each) => each.removeAttribute("aria-sort"));
      header.setAttribute("aria-sort", sense > 0 ? "ascending" : "descending");
      rows.sort((first, second) => {
        const [a, b] = [first, second].map((row) => texts.get(row)[column]);
        if (!a || !b) return !a - !b; // an empty cell comes last either way
        return sense * (numeric ? amount(a) - amount(b) : (a > b) - (a < b));
      });
      body.replaceChildren();
      for (const row of rows) body.append(row);
    }),
  );

  filter?.addEventListener("input", () => {
    const words = filter.value.toLowerCase().split(/\s+/).filter(Boolean);
    let shown = 0;
    for (const row of rows) {
      const text = texts.get(row).join(" ").toLowerCase();
      row.hidden = !words.every((word) => text.includes(word));
      shown += !row.hidden;
    }
    listing.querySelector("output").value = words.length ? `${shown} of ${rows.length} rows match.` : "";
  });
}
