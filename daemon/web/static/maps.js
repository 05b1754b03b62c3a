// The two maps, in plate carrée. A view is a centre and a width in degrees.

import { area } from "./text.js";

const KM_PER_DEGREE = 111.2;
const WORLD = { lon: 0, lat: 11, width: 360 };
const HEAT_COLUMNS = 240;
const land = new Path2D();

const colour = (name) => getComputedStyle(document.body).getPropertyValue(name);
const wrap = (degrees) => degrees - 360 * Math.round(degrees / 360);

export function setOutlines(rings) {
  for (const ring of rings) ring.forEach(([lon, lat], at) => (at ? land.lineTo(lon, lat) : land.moveTo(lon, lat)));
}

// Draws the land, and leaves the context in degrees. Gives it, and the size of a pixel.
function baseMap(canvas, view) {
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  const context = canvas.getContext("2d");
  const scale = canvas.width / view.width;
  const pixel = view.width / canvas.clientWidth;
  Object.assign(context, { fillStyle: colour("--land"), strokeStyle: colour("--sea"), lineWidth: pixel * 0.7 });
  for (const turn of [-360, 360, 0]) {
    context.setTransform(scale, 0, 0, -scale, canvas.width / 2, canvas.height / 2);
    context.translate(turn - view.lon, -view.lat);
    context.fill(land, "evenodd");
    context.stroke(land);
  }
  context.fillStyle = colour("--accent");
  return [context, pixel];
}

function disc(context, lon, lat, radius, alpha) {
  context.globalAlpha = alpha;
  context.beginPath();
  context.arc(lon, lat, radius, 0, 2 * Math.PI);
  context.fill();
}

export function drawEstimates(canvas, estimates) {
  const [context, pixel] = baseMap(canvas, WORLD);
  estimates.forEach((estimate, at) => {
    const { lon, lat } = estimate.point;
    const freshness = ((at + 1) / estimates.length) ** 2;
    const radius = Math.sqrt(area(estimate, 0.5) / Math.PI) / KM_PER_DEGREE;
    disc(context, lon, lat, Math.max(radius, 6 * pixel), (0.02 + 0.06 * freshness) / Math.max(1, radius / 3));
    disc(context, lon, lat, 2 * pixel, 0.3 + 0.7 * freshness);
  });
}

// A view that holds the components with the first 90% of the weight.
function viewOf({ density, point }, aspect) {
  const order = [...density.weights.keys()].sort((a, b) => density.weights[b] - density.weights[a]);
  const [lons, lats] = [[0], [point.lat]];
  let held = 0;
  for (const at of order) {
    const [[lon, lat], [varLon, , varLat]] = [density.means[at], density.covariances[at]];
    for (const side of [-2, 2]) {
      lons.push(wrap(lon - point.lon) + side * Math.sqrt(varLon));
      lats.push(lat + side * Math.sqrt(varLat));
    }
    if ((held += density.weights[at]) >= 0.9) break;
  }
  const [west, east, south, north] = [Math.min(...lons), Math.max(...lons), Math.min(...lats), Math.max(...lats)];
  const width = 1.3 * Math.max(20, east - west, (north - south) * aspect);
  return width >= 360 ? WORLD : { lon: wrap(point.lon + (west + east) / 2), lat: (south + north) / 2, width };
}

// The density at a place, blurred by `blur` degrees so that a peak narrower than a cell still shows.
function densityAt({ weights, means, covariances }, lon, lat, blur) {
  return weights.reduce((sum, weight, at) => {
    const [x, y] = [wrap(lon - means[at][0]), lat - means[at][1]];
    const [xx, xy, yy] = [covariances[at][0] + blur ** 2, covariances[at][1], covariances[at][2] + blur ** 2];
    const determinant = xx * yy - xy * xy;
    return sum + (weight * Math.exp((2 * xy * x * y - yy * x * x - xx * y * y) / (2 * determinant))) / Math.sqrt(determinant);
  }, 0);
}

export function drawDensity(canvas, record) {
  const aspect = canvas.clientWidth / canvas.clientHeight;
  const view = viewOf(record, aspect);
  const [context, pixel] = baseMap(canvas, view);
  const [cell, rows] = [view.width / HEAT_COLUMNS, Math.round(HEAT_COLUMNS / aspect)];
  const [west, south] = [view.lon - view.width / 2, view.lat - (cell * rows) / 2];
  const heat = Array.from({ length: HEAT_COLUMNS * rows }, (_, at) => {
    const [column, row] = [at % HEAT_COLUMNS, Math.floor(at / HEAT_COLUMNS)];
    return densityAt(record.density, west + (column + 0.5) * cell, south + (row + 0.5) * cell, cell);
  });
  const peak = heat.reduce((a, b) => Math.max(a, b));
  const layer = new OffscreenCanvas(HEAT_COLUMNS, rows).getContext("2d");
  layer.fillStyle = context.fillStyle;
  heat.forEach((value, at) => {
    layer.globalAlpha = (value / peak) ** 0.3;
    layer.fillRect(at % HEAT_COLUMNS, Math.floor(at / HEAT_COLUMNS), 1, 1);
  });
  context.drawImage(layer.canvas, west, south, view.width, cell * rows);
  context.fillStyle = colour("--ink");
  disc(context, view.lon + wrap(record.point.lon - view.lon), record.point.lat, 2 * pixel, 1);
}
