// Ties the slider to the frames and to a marker on the curve.
"use strict";
const frames = [...document.querySelectorAll("#frames > div")];
const slider = document.getElementById("slider");
const play = document.getElementById("play");
const curve = document.querySelector("#curve svg");
const stops = frames.filter((frame) => frame.dataset.x);
let marker = null;
let timer = null;

function moveTo(circle, frame) {
  circle.setAttribute("cx", frame.dataset.x);
  circle.setAttribute("cy", frame.dataset.y);
}

function addCircle(frame, radius) {
  const circle = document.createElementNS(curve.namespaceURI, "circle");
  circle.setAttribute("r", radius);
  moveTo(circle, frame);
  return curve.appendChild(circle);
}

function show(index) {
  slider.value = index;
  frames.forEach((frame, other) => (frame.hidden = other !== index));
  document.getElementById("caption").textContent = frames[index].dataset.caption;
  if (frames[index].dataset.x) moveTo(marker, frames[index]);
}

function setPlaying(playing) {
  clearInterval(timer);
  timer = playing ? setInterval(advance, 200) : null;
  play.textContent = playing ? "Pause" : "Play";
}

function advance() {
  show((slider.valueAsNumber + 1) % frames.length);
  if (slider.valueAsNumber === frames.length - 1) setPlaying(false);
}

function showNearest(click) {
  const at = new DOMPoint(click.clientX, click.clientY).matrixTransform(curve.getScreenCTM().inverse());
  const distance = (frame) => Math.hypot(frame.dataset.x - at.x, frame.dataset.y - at.y);
  show(frames.indexOf(stops.reduce((a, b) => (distance(b) < distance(a) ? b : a))));
}

if (slider) {
  if (stops.length > 0) {
    stops.forEach((frame) => addCircle(frame, 3).classList.add("stop"));
    marker = addCircle(stops.at(-1), 7);
    marker.id = "marker";
    curve.addEventListener("click", showNearest);
  }
  slider.addEventListener("input", () => show(slider.valueAsNumber));
  play.addEventListener("click", () => setPlaying(timer === null));
  show(frames.length - 1);
}
