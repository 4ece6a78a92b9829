export function entryOf<Key, Value>(map: Map<Key, Value>, key: Key, create: () => NoInfer<Value>): Value {
  let value = map.get(key);
  if (value === undefined) {
    value = create();
    map.set(key, value);
  }
  return value;
}

export function addTo<Key>(map: Map<Key, number>, key: Key, amount = 1): void {
  map.set(key, (map.get(key) ?? 0) + amount);
}

export function raiseTo<Key>(map: Map<Key, number>, key: Key, value: number): void {
  if (value > (map.get(key) ?? -1)) map.set(key, value);
}
