// The box in which to try a message.

import { drawDensity } from "./maps.js";
import { area, element, fieldName, fillTable, percent, placeName, say, whole } from "./text.js";

const RETRY_MS = 500;
const SHOWN_EVIDENCE = 8;
const SHOWN_PLACES = 3;
let latestAsk = 0;

export async function tryMessage(form) {
  const ask = ++latestAsk;
  const query = new URLSearchParams(new FormData(form));
  say("verdict", "Locating…");
  while (ask === latestAsk) {
    const response = await fetch(`page/try?${query}`).catch(() => null);
    const body = response ? await response.text() : "The daemon does not answer.";
    if (ask !== latestAsk) return;
    if (response?.ok) return show(JSON.parse(body));
    element("result").hidden = true;
    say("verdict", body);
    if (response?.status !== 503) return;
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
}

function show(record) {
  element("result").hidden = !record.density;
  if (!record.density) return say("verdict", `Model ${record.model} knows none of these words.`);
  const place = record.place ? `${placeName(record)} (${percent(record.place.probability)})` : "Place unknown";
  const lists = [record.counties, record.subdivisions, record.countries].map((list) =>
    list.slice(0, SHOWN_PLACES).map((each) => `${each.name ?? each.code} ${percent(each.probability)}`).join(", "),
  );
  const areas = `50% in ${whole(area(record, 0.5))} km², 90% in ${whole(area(record, 0.9))} km²`;
  say("verdict", `${[place, ...lists, areas].filter(Boolean).join(". ")}.`);
  const evidence = record.evidence.slice(0, SHOWN_EVIDENCE);
  fillTable("evidence", evidence.map((item) => [item.ngram, fieldName(item), percent(item.weight)]));
  drawDensity(element("density"), record);
}
