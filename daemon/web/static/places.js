// The map and the table of tweets by place.

import { element, fillTable, say, whole } from "./text.js";

const TABLE_ROWS = 10;
const LEAST_SHADED = 0.5;
let grid;

export async function loadPlaces(get) {
  grid ??= await get("page/places");
}

export function showPlaces({ places: counts }) {
  if (!grid) return;
  const values = grid.places.map(({ code, divided }) => (divided ? 0 : (counts[code] ?? 0)));
  const most = Math.max(...values);
  const canvas = Object.assign(element("places"), { width: grid.columns, height: grid.rows });
  const context = canvas.getContext("2d");
  const style = getComputedStyle(document.body);
  const [land, accent] = ["--land", "--accent"].map((name) => style.getPropertyValue(name));
  for (const colour of [land, accent]) {
    context.fillStyle = colour;
    eachStrip((place, x, y, length) => {
      const shade = values[place] < LEAST_SHADED ? 0 : Math.log1p(values[place]) / Math.log1p(most);
      context.globalAlpha = colour === land ? 1 : shade ** 1.5;
      context.fillRect(x, y, length, 1);
    });
  }
  const ranked = [...values.keys()].filter((at) => values[at] >= LEAST_SHADED).sort((a, b) => values[b] - values[a]);
  const row = (at) => [`${grid.places[at].name} (${grid.places[at].code})`, whole(values[at])];
  fillTable("busiest", ranked.slice(0, TABLE_ROWS).map(row));
  say("places-scale", ranked.length ? `The darkest has ${whole(most)}, on a logarithmic scale.` : "No tweet yet.");
}

// Calls back for each stretch of one place within one row.
function eachStrip(visit) {
  let at = 0;
  grid.run_places.forEach((place, run) => {
    for (const end = at + grid.run_lengths[run]; at < end; ) {
      const x = at % grid.columns;
      const length = Math.min(end - at, grid.columns - x);
      if (place >= 0) visit(place, x, Math.floor(at / grid.columns), length);
      at += length;
    }
  });
}
