// Places a small graph in columns, with each consumer to the left of its providers.

export const BOX = { width: 188, height: 50 };
const GAP = { column: 64, box: 14, wire: 7 };
const SWEEPS = 8;

/**
 * Returns each key's top left corner, and for each edge the heights at which it crosses the columns
 * from left to right. An edge that closes a cycle `isReversed`.
 */
export function layOut(keys, edges) {
  const places = new Map(keys.map((key) => [key, { height: BOX.height, left: [], right: [] }]));
  const wires = withoutCycles(keys, edges);
  assignColumns(places, wires);
  const columns = [];
  const add = (place) => (columns[place.column] ??= []).push(place);
  places.forEach(add);
  for (const wire of wires) wire.stops = thread(places.get(wire.left), places.get(wire.right), add);

  for (let sweep = 0; sweep < SWEEPS; sweep++) {
    const isRightward = sweep % 2 === 0;
    for (const column of isRightward ? columns : columns.toReversed()) arrange(column ?? [], isRightward ? "left" : "right");
  }
  const all = columns.flat();
  const top = Math.min(...all.map((place) => place.middle - place.height / 2));
  for (const place of all) {
    place.middle -= top;
    place.x = place.column * (BOX.width + GAP.column);
    place.y = place.middle - place.height / 2;
  }
  const width = Math.max(...all.map((place) => place.x + BOX.width));
  const height = Math.max(...all.map((place) => place.y + place.height));
  return { places, wires, width, height };
}

/** Turns round each edge that a depth-first walk finds leading back. */
function withoutCycles(keys, edges) {
  const wires = [];
  const isOpen = new Map();
  const visit = (key) => {
    isOpen.set(key, true);
    for (const edge of edges.filter((it) => it.from === key && it.to !== key)) {
      const isReversed = isOpen.get(edge.to) === true;
      wires.push({ edge, isReversed, left: isReversed ? edge.to : key, right: isReversed ? key : edge.to });
      if (!isOpen.has(edge.to)) visit(edge.to);
    }
    isOpen.set(key, false);
  };
  for (const key of keys) if (!isOpen.has(key)) visit(key);
  return wires;
}

/** Each is one column after its last consumer. One that has no consumer stands next to its providers. */
function assignColumns(places, wires) {
  const columnOf = (key) => {
    const consumers = wires.filter((wire) => wire.right === key);
    return (places.get(key).column ??= Math.max(-1, ...consumers.map((wire) => columnOf(wire.left))) + 1);
  };
  for (const key of places.keys()) columnOf(key);
  for (const [key, place] of places) {
    const providers = wires.filter((wire) => wire.left === key);
    if (place.column === 0 && providers.length > 0) {
      place.column = Math.min(...providers.map((wire) => columnOf(wire.right))) - 1;
    }
  }
}

/** Keeps a lane for a wire in each column that it crosses. Wires to one place share their lanes. */
function thread(left, right, add) {
  const stops = [left];
  for (let column = left.column + 1; column < right.column; column++) {
    right.lanes ??= [];
    if (!right.lanes[column]) add((right.lanes[column] = { column, height: 0, left: [], right: [] }));
    stops.push(right.lanes[column]);
  }
  stops.push(right);
  stops.slice(1).forEach((stop, index) => {
    stops[index].right.push(stop);
    stop.left.push(stops[index]);
  });
  return stops;
}

/** Moves each place as near as it can get to the mean of its neighbours on `side`. */
function arrange(column, side) {
  column.forEach((place, index) => {
    const neighbours = place[side].filter((it) => it.middle !== undefined);
    place.wish = neighbours.length > 0 ? mean(neighbours.map((it) => it.middle)) : (place.middle ?? index);
  });
  column.sort((a, b) => a.wish - b.wish);

  // Those that would overlap form a run, which moves as one.
  const runs = [];
  let offset = 0;
  column.forEach((place, index) => {
    const above = column[index - 1];
    if (above) offset += (above.height + place.height) / 2 + (above.height && place.height ? GAP.box : GAP.wire + 3);
    place.offset = offset;
    runs.push([place]);
    while (runs.length > 1 && shift(runs.at(-2)) > shift(runs.at(-1))) runs.at(-2).push(...runs.pop());
  });
  for (const run of runs) for (const place of run) place.middle = shift(run) + place.offset;
}

function shift(run) {
  return mean(run.map((place) => place.wish - place.offset));
}

function mean(numbers) {
  return numbers.reduce((sum, number) => sum + number, 0) / numbers.length;
}
