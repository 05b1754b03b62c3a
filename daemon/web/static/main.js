// Asks the daemon for its state every two seconds, and shows it.

import { drawCalibration, drawTimeline, drawTrend } from "./charts.js";
import { drawEstimates, setOutlines } from "./maps.js";
import { loadPlaces, showPlaces } from "./places.js";
import { area, element, fieldName, fillTable, percent, placeName, say, whole } from "./text.js";
import { tryMessage } from "./trial.js";

const REFRESH_MS = 2000;
const LATEST_ROWS = 10;
let hasOutlines = false;

function showStatus(word, problems) {
  say("status", word);
  element("status").classList.toggle("ready", word === "Ready");
  say("problems", problems.join("\n"));
  element("problems").hidden = !problems.length;
}

function showEstimates({ estimates, precision_floor_km }) {
  drawEstimates(element("map"), estimates);
  const sample = `A sample of ${whole(estimates.length)}. A wide halo is a vague estimate, and has the area of its 50% region.`;
  const floor = precision_floor_km ? ` Nothing here is finer than ${precision_floor_km} km.` : "";
  say("map-note", (estimates.length ? sample : "No tweet has been located yet.") + floor);
  const row = (estimate) => {
    const evidence = estimate.evidence.map((item) => item.ngram || `(${fieldName(item)})`).join();
    return [placeName(estimate), evidence, whole(area(estimate, 0.9))];
  };
  fillTable("latest", estimates.slice(-LATEST_ROWS).reverse().map(row));
}

function showAccuracy({ accuracy }) {
  drawCalibration(element("calibration"), accuracy);
  if (!accuracy) return say("accuracy", "Waiting for geotagged tweets from users that the model has not seen.");
  const { observed } = accuracy.coverage.find(({ stated }) => stated === 0.9);
  say(
    "accuracy",
    `Of ${whole(accuracy.tweets)} geotags in the last 10 minutes, ${percent(observed)} lay in their 90% region and ` +
      `${percent(accuracy.within_161_km)} within 161 km. Energy score ${whole(accuracy.energy_km)} km.`,
  );
}

function showSchedule(state) {
  drawTimeline(element("timeline"), state);
  const { model, timeline, schedule } = state;
  const trained = model?.training_tweets ? `, ${model.algorithm} on ${whole(model.training_tweets)} tweets` : "";
  const past = timeline?.past_tweets ? `, can reach back to ${whole(timeline.past_tweets)} more,` : "";
  const filling =
    timeline &&
    ` The next window has ${whole(timeline.window_tweets + timeline.window_profile_tweets)}${past} and needs ${whole(schedule.min_tweets)}.`;
  const key = timeline && " Solid bars are training windows; pale ones, their test windows.";
  say("model", [model ? `In use: ${model.id}${trained}.` : "No model is in use.", filling, key].join(""));
}

function showTraffic({ traffic, totals }) {
  const latest = traffic.at(-1);
  say("rate", latest ? whole(latest.per_second) : "–");
  say("lag", latest && latest.lag !== null ? whole(latest.lag) : "–");
  drawTrend(element("rate-chart"), traffic, "per_second");
  drawTrend(element("lag-chart"), traffic, "lag");
  const names = { located: "located", no_evidence: "without evidence", notice: "notices", dead_letter: "dead letters" };
  say("totals", `${Object.entries(names).map(([key, name]) => `${whole(totals[key])} ${name}`).join(", ")}.`);
}

async function refresh() {
  const get = async (path) => (await fetch(path, { signal: AbortSignal.timeout(20_000) })).json();
  let state;
  try {
    if (!hasOutlines) setOutlines(await get("page/world"));
    hasOutlines = true;
    state = await get("page/state");
  } catch {
    return showStatus("Unreachable", ["The daemon does not answer. What is shown below is out of date."]);
  }
  say("input", state.input);
  say("note", state.note);
  showStatus(state.ready ? "Ready" : "Not ready", state.problems);
  for (const show of [showEstimates, showAccuracy, showSchedule, showTraffic]) show(state);
  // The grid takes some seconds the first time, and is asked for again if it fails.
  await loadPlaces(get).catch(() => {});
  showPlaces(state);
}

element("try").addEventListener("submit", (event) => {
  event.preventDefault();
  tryMessage(event.target);
});

for (;;) {
  if (!document.hidden) await refresh();
  await new Promise((resolve) => setTimeout(resolve, REFRESH_MS));
}
