"use strict";

const ZERO = 127; // the byte that stands for amplitude zero, and the middle of the palette
const bytes = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
const palette = new Uint32Array(bytes(document.body.dataset.palette).buffer);
const decoded = new WeakMap();

// The amplitude that each stored byte stands for, in units of the clip level.
function amplitudes(view) {
  const { knee } = document.body.dataset;
  return Float32Array.from(palette, (_, byte) => knee * Math.sinh((byte - ZERO) * view.dataset.step));
}

function paint(canvas, pixels) {
  const image = new ImageData(new Uint8ClampedArray(pixels.buffer), canvas.width, canvas.height);
  canvas.getContext("2d").putImageData(image, 0, 0);
}

function draw(viewer) {
  const decibels = viewer.querySelector("[type=range]").valueAsNumber;
  const gained = viewer.querySelector("[type=checkbox]").checked;
  const views = [...viewer.querySelectorAll(".view")];
  const chosen = views[viewer.querySelector("select").selectedIndex];
  for (const view of views) view.hidden = view !== chosen;
  const clip = (gained ? chosen.dataset.clip : chosen.dataset.plain) / 10 ** (decibels / 20);
  const timeGain = new Float32Array(bytes(chosen.dataset.gain).buffer);
  const scales = timeGain.map((gain) => chosen.dataset.clip / clip / (gained ? 1 : gain));
  const table = amplitudes(chosen);
  for (const canvas of chosen.querySelectorAll(".panel canvas")) {
    if (!decoded.has(canvas)) decoded.set(canvas, bytes(canvas.dataset.samples));
    const samples = decoded.get(canvas);
    const pixels = new Uint32Array(canvas.width * canvas.height);
    const repeat = pixels.length / samples.length;
    samples.forEach((byte, k) => {
      const amplitude = table[byte] * scales[Math.floor((k * repeat) / canvas.width)];
      const colour = palette[Math.round(ZERO * (1 + Math.max(-1, Math.min(1, amplitude))))];
      pixels.fill(colour, k * repeat, (k + 1) * repeat);
    });
    paint(canvas, pixels);
  }
  paint(chosen.querySelector(".colours"), palette);
  chosen.querySelector(".clip").textContent = clip.toPrecision(3);
  chosen.querySelector(".gained").hidden = !gained;
  viewer.querySelector("output").textContent = `${decibels > 0 ? "+" : ""}${decibels} dB`;
}

function flip(viewer, pressed) {
  viewer.dataset.show = pressed.value;
  for (const button of viewer.querySelectorAll("button")) {
    button.setAttribute("aria-pressed", button === pressed);
  }
}

function pressKey(viewer, key) {
  const step = { "+": 1, "=": 1, "-": -1 }[key];
  if (step) {
    viewer.querySelector("[type=range]").stepUp(step);
    draw(viewer);
  } else if (key === "t") {
    viewer.querySelector("[type=checkbox]").click();
  } else if (/^[0-9]$/.test(key) && viewer.querySelectorAll("button")[key]) {
    flip(viewer, viewer.querySelectorAll("button")[key]);
  }
}

for (const viewer of document.querySelectorAll(".viewer")) {
  viewer.addEventListener("input", () => draw(viewer));
  for (const button of viewer.querySelectorAll("button")) {
    button.addEventListener("click", () => flip(viewer, button));
  }
  document.addEventListener("keydown", (event) => {
    if (!(event.ctrlKey || event.metaKey || event.altKey)) pressKey(viewer, event.key);
  });
  draw(viewer);
}
