// The marks of the time axis.

import { plan } from "./plan.js";
import { clockText, DAY, dateOf, dayText } from "./words.js";

const STEPS = [
  1,
  5,
  15,
  30,
  60,
  300,
  900,
  1800,
  3600,
  7200,
  3 * 3600,
  6 * 3600,
  12 * 3600,
  DAY,
  2 * DAY,
  7 * DAY,
  14 * DAY,
];
const FIRST_MONDAY = 4 * DAY; // of 1970
const exactDigits = new Intl.NumberFormat("en", { maximumSignificantDigits: 12 });

function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= least);
}

function multiples(step, from, to) {
  const first = Math.ceil(from / step);
  return Array.from({ length: Math.max(Math.floor(to / step) - first + 1, 0) }, (_, i) => (first + i) * step);
}

/** At most `most` marks, each with a time and one or two lines of text. */
export function marksBetween(from, to, most) {
  if (!plan.clock) {
    return multiples(roundStep((to - from) / most), from, to).map((time) => ({
      time,
      lines: [exactDigits.format(time + 0)],
    }));
  }
  const { start, seconds } = plan.clock;
  const least = ((to - from) * seconds) / most;
  const step = STEPS.find((own) => own >= least) ?? 7 * DAY * Math.ceil(least / (7 * DAY));
  const sinceMonday = (time) => start + time * seconds - FIRST_MONDAY;
  let above = null;
  return multiples(step, sinceMonday(from), sinceMonday(to)).map((since) => {
    const time = (since + FIRST_MONDAY - start) / seconds;
    const date = dateOf(time);
    const [coarse, fine] =
      step < DAY ? [dayText(date), clockText(date)] : [String(date.getUTCFullYear()), dayText(date)];
    const lines = [fine, coarse === above ? "" : coarse];
    above = coarse;
    return { time, lines };
  });
}
