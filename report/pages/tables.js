// Sorts a table by the heading that is pressed, and keeps the rows that hold what is typed.
for (const box of document.querySelectorAll(".table")) {
  const body = box.querySelector("tbody"), rows = [...body.rows], headings = [...box.querySelectorAll("th")];
  const words = new Intl.Collator("en", { numeric: true }).compare;
  const amount = (text) => {
    const digits = text.replace("−", "-").match(/-?\d+(\.\d+)?/);
    return digits ? Number(digits[0]) : /[a-z]/.test(text) ? Number.MAX_VALUE : -Number.MAX_VALUE; // "never", a blank
  };
  headings.forEach((heading, column) => heading.querySelector("button").addEventListener("click", () => {
    const sign = heading.ariaSort === "ascending" ? -1 : 1, numeric = heading.className === "number";
    for (const other of headings) other.ariaSort = null;
    heading.ariaSort = sign > 0 ? "ascending" : "descending";
    const keyed = rows.map((row) => [row.cells[column].firstChild?.textContent.replaceAll(",", "") ?? "", row]);
    keyed.sort(([a], [b]) => sign * (numeric ? amount(a) - amount(b) : words(a, b)));
    body.replaceChildren(...keyed.map(([, row]) => row));
  }));
  box.querySelector("input")?.addEventListener("input", ({ target }) => {
    const wanted = target.value.trim().toLowerCase();
    for (const row of rows) row.hidden = ![...row.cells].some((c) => c.textContent.toLowerCase().includes(wanted));
    box.querySelector("output").value = `${rows.filter((row) => !row.hidden).length} of ${rows.length} rows`;
  });
}
document.documentElement.classList.add("scripted");
