/** A router's parameters as text. One that spans segments comes as a list. */
export function paramsOf(given: unknown): Record<string, string> {
  return Object.fromEntries(
    Object.entries(given ?? {}).map(([name, value]) => [name, [value].flat().join('/')]),
  )
}
