// Thin-plate spline: the smoothest surface through values at scattered points of a plane.

const RIDGE = 1e-6; // keeps the system solvable when sites coincide or lie in one line

/** A function (x, y) => value through `sites`, each {x, y, value}. */
export function thinPlate(sites) {
  const basis = (x, y) => [...sites.map((site) => bend(site.x - x, site.y - y)), 1, x, y];
  const constraints = [() => 1, ({ x }) => x, ({ y }) => y].map((term) => [...sites.map(term), 0, 0, 0, 0]);
  const rows = [...sites.map(({ x, y, value }) => [...basis(x, y), value]), ...constraints];
  rows.forEach((row, index) => (row[index] += index < sites.length ? RIDGE : -RIDGE));
  const weights = solve(rows);
  const [level, slopeX, slopeY] = weights.slice(sites.length);
  return (x, y) =>
    sites.reduce((sum, site, at) => sum + weights[at] * bend(site.x - x, site.y - y), level + slopeX * x + slopeY * y);
}

function bend(dx, dy) {
  const squared = dx * dx + dy * dy;
  return squared && squared * Math.log(squared);
}

/** Gauss-Jordan elimination with pivoting, in place. Each row ends in its right-hand side. */
function solve(rows) {
  const size = rows.length;
  for (let column = 0; column < size; column++) {
    let best = column;
    for (let at = column + 1; at < size; at++) {
      if (Math.abs(rows[at][column]) > Math.abs(rows[best][column])) best = at;
    }
    [rows[column], rows[best]] = [rows[best], rows[column]];
    const pivot = rows[column];
    for (const row of rows) {
      if (row === pivot) continue;
      const factor = row[column] / pivot[column];
      for (let at = column; at <= size; at++) row[at] -= factor * pivot[at];
    }
  }
  return rows.map((row, index) => row[size] / row[index]);
}
