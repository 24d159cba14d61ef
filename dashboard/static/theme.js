// The style sheet's colours and sizes, for the drawings that CSS cannot reach.

const HUES = 6;
const GLYPHS = ["●", "■", "▲", "◆", "▼", "★", "✚"]; // one more than the hues, so pairs rarely repeat
const SYMBOLS = ["circle", "square", "triangle-up", "diamond", "triangle-down", "star", "cross"];
const DASHES = ["solid", "6px,3px", "2px,2px", "8px,3px,2px,3px", "12px,4px"];

export const theme = {};

export function applyTheme(dark) {
  document.documentElement.dataset.theme = dark ? "dark" : "light";
  const style = getComputedStyle(document.documentElement);
  const read = (name) => style.getPropertyValue(`--${name}`).trim();
  for (const name of ["card", "ink", "muted", "rule", "wash"]) theme[name] = read(name);
  theme.series = Array.from({ length: HUES }, (_, index) => read(`series-${index}`));
  theme.remPx = parseFloat(style.fontSize);
  theme.font = style.fontFamily;
}

/** How the deviant at `index` is told from the others, everywhere on the page. */
export function seriesStyle(index) {
  return {
    colour: theme.series[index % HUES],
    glyph: GLYPHS[index % GLYPHS.length],
    symbol: SYMBOLS[index % SYMBOLS.length],
    dash: DASHES[index % DASHES.length],
  };
}
