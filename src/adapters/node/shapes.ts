const { v8 = '', bun } = globalThis.process?.versions ?? {}
/** As in Node 20 and 22. */
const SHAPES_DIVERGE = !bun && Number.parseInt(v8, 10) < 13
const PASSING_FIELD = Symbol('headgate.passing')

function makeTable(object: { [PASSING_FIELD]?: true }): void {
  object[PASSING_FIELD] = true
  delete object[PASSING_FIELD]
}

/**
 * Express changes the prototype of each request and response, and then adds fields. Before version 13, V8 gives every
 * such object a shape of its own, so that each access to one, in `setHeader` too, misses every cache. An object that
 * has lost a field is kept as a hash table, and those do share a shape. No program can see the difference.
 */
export function shareShapes(request: object, response: object): void {
  if (!SHAPES_DIVERGE || !Reflect.has(request, 'app')) return
  makeTable(request)
  makeTable(response)
}
