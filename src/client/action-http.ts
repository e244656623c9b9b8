// What the Nuxt module's action routes and the Vue hooks agree on.

/** Marks a response whose body is an action's result, and not some endpoint's own JSON. */
export const RESULT_HEADER = 'x-headgate-action'

/** Carries the input of a GET as JSON, which keeps its numbers, lists and nulls. */
export const INPUT_PARAMETER = '_input'

/** Under this key a Vue app provides the hooks' way to send a request. */
export const FETCH_KEY: unique symbol = Symbol.for('headgate.fetch')
