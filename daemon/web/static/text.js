// Putting numbers and words on the page. Nothing is ever parsed as HTML, so users' text stays text.

export const element = (id) => document.getElementById(id);
export const whole = (number) => Math.round(number).toLocaleString("en");
export const percent = (share) => (share > 0 && share < 0.005 ? "<1%" : `${Math.round(share * 100)}%`);
export const placeName = (record) => record.place?.name ?? "unknown";
export const area = (record, coverage) => record.regions.find((region) => region.coverage === coverage).area_km2;

const FIELDS = { tx: "text", ds: "description", lo: "location", ln: "language", tz: "time zone", prior: "all tweets" };
export const fieldName = (item) =>
  (item.retweeted ? "retweeted " : "") + (FIELDS[item.field] ?? item.field) + (item.gazetteer ? " (gazetteer)" : "");

export function say(id, text) {
  // Writing the same text again would clear a selection, and have a screen reader repeat it.
  if (element(id).textContent !== text) element(id).textContent = text;
}

export function fillTable(id, rows) {
  const body = element(id);
  body.replaceChildren();
  for (const cells of rows) {
    const row = body.insertRow();
    for (const text of cells) Object.assign(row.insertCell(), { textContent: text, title: text });
  }
}
