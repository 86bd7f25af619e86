// The pieces that the live page is built from. Text only ever enters it as text nodes.
"use strict";

// A clock that counts from 1970 is the time of day. Any other counts from the start of a run.
const EPOCH_TIMES = 1e9;

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children.filter((child) => child || child === 0));
  return made;
}

function titled(made, title) {
  made.title = title;
  return made;
}

const faint = (text) => element("p", "faint", text);
const pill = (text, tone = "") => element("span", `pill ${tone}`, text);
const list = (items, otherwise) => (items.length ? element("ul", "", ...items) : faint(otherwise));

// Replaces a box's children. It leaves alone what has not changed, so that people can select its
// text and scroll its lists.
function refill(box, ...children) {
  const fresh = element("div", "", ...children);
  const old = [...box.childNodes];
  [...fresh.childNodes].forEach((child, index) => {
    if (!old[index]) box.append(child);
    else if (!old[index].isEqualNode(child)) {
      const { scrollTop } = old[index];
      old[index].replaceWith(child);
      if (scrollTop) child.scrollTop = scrollTop;
    }
    old[index] = null;
  });
  for (const surplus of old) surplus?.remove();
}

const fill = (id, ...children) => refill(byId(id), ...children);

function timeText(time, now = time) {
  if (time < EPOCH_TIMES) return hoursMinutesSeconds(time);
  const date = new Date(1000 * time);
  const isToday = date.toDateString() === new Date(1000 * now).toDateString();
  return isToday ? date.toLocaleTimeString() : date.toLocaleString();
}

function duration(seconds) {
  if (seconds < 90) return `${Math.max(Math.round(seconds), 1)} s`;
  if (seconds < 5400) return `${Math.round(seconds / 60)} min`;
  return seconds < 172800
    ? `${(seconds / 3600).toFixed(1)} h`
    : `${Math.round(seconds / 86400)} days`;
}
