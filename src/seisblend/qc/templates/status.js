"use strict";

const controls = document.querySelector(".controls");
const rows = [...document.querySelectorAll("tbody tr")];

controls.addEventListener("input", () => {
  const words = controls.querySelector("[type=search]").value.trim().toLowerCase();
  const doubtful = controls.querySelector("[type=checkbox]").checked;
  for (const row of rows) {
    row.hidden = (doubtful && !row.matches(".look")) || !row.textContent.toLowerCase().includes(words);
  }
  const shown = rows.filter((row) => !row.hidden).length;
  controls.querySelector("output").textContent = `${shown} of ${rows.length} runs`;
});
