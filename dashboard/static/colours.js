// The colour scales of the maps, and colours as numbers.

export const SIGNED = ["#0072b2", "#f7f7f7", "#d55e00"];
export const RISING = ["#00204c", "#414d6b", "#7c7b78", "#bcaf6f", "#ffe945"]; // blue to yellow, ever lighter

const levelsOf = (hex) => hex.match(/\w\w/g).map((pair) => parseInt(pair, 16));

/** A function giving red, green and blue for a value, with `colours` spread evenly from `low` to `high`. */
export function colourScale(colours, low, high) {
  const stops = colours.map(levelsOf);
  return (value) => {
    const place = Math.max(0, Math.min(1, (value - low) / (high - low || 1))) * (stops.length - 1);
    const [from, to] = [stops[Math.floor(place)], stops[Math.ceil(place)]];
    return from.map((level, at) => Math.round(level + (place % 1) * (to[at] - level)));
  };
}

export function gradient(colours) {
  return `linear-gradient(90deg, ${colours})`;
}

export function translucent(hex, opacity) {
  return `rgba(${levelsOf(hex)},${opacity})`;
}
