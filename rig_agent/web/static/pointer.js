// A click is lost if its button moves between the press and the release, so the page holds still meanwhile.

// A list that drops down, or a scroll bar, may never report the release.
const LONGEST_PRESS_MS = 3000;

let press = Promise.resolve();
let release = () => {};

function pressed() {
  release();
  press = new Promise((resolve) => {
    release = resolve;
    setTimeout(resolve, LONGEST_PRESS_MS);
  });
}

addEventListener("pointerdown", pressed, { capture: true });
// The click follows the release, and comes first.
for (const type of ["pointerup", "pointercancel", "input"])
  addEventListener(type, () => setTimeout(release), { capture: true });

/** Await this before a change that nobody asked for moves things on the screen. */
export const pointerReleased = () => press;
