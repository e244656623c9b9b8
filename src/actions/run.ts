import type { Awaitable } from '../base/awaitable.ts'
import { HeadgateError } from '../base/errors.ts'
import type { Engine, Route } from '../core/engine.ts'
import { isActionError } from './errors.ts'
import { isServerFault, logError, resultOfError, rethrowSignal, statusOf, statusOfSignal } from './failure.ts'
import { isForm, parseFormData } from './form-data.ts'
import { validateForm } from './form-values.ts'
import { Checks, Refused } from './guards.ts'
import type { Caller } from './host.ts'
import { checkInput } from './input.ts'
import type { ActionResult } from './result.ts'
import { errorsOfIssues, type Schema } from './schema.ts'
import { topLimitFor } from './top-limit.ts'
import type { HandlerArguments, Metadata, Middleware, ServerErrorHandler } from './types.ts'

/** An action, checked and made ready to run. */
export interface Definition {
  readonly engine: Engine
  readonly label: string
  readonly guards: readonly Route[]
  readonly providesUser: boolean
  readonly middleware: readonly Middleware<object, object>[]
  readonly metadata: Metadata
  readonly input: Schema | undefined
  readonly output: Schema | undefined
  readonly maxInputBytes: number
  readonly handleServerError: ServerErrorHandler | undefined
  readonly handler: (call: HandlerArguments<object, unknown>) => unknown
}

/** Gives the input, and is asked only once the limits and access have passed. */
export type InputReader = (maxBytes: number) => unknown

/** Lets headgate's own middleware make checks as part of the call. */
const CHECKS = Symbol.for('headgate.action-checks')

interface Place {
  readonly checks: Checks
  readonly label: string
  readonly position: number
}

/** Where in an action the middleware `name` has been called, by the arguments that it got. */
export function placeOf(call: object, name: string): Place {
  const place = (call as { [CHECKS]?: Place })[CHECKS]
  if (place) return place
  throw new HeadgateError('INVALID_REQUEST', `${name} needs the arguments that an action gave.`)
}

const CALL = Symbol('headgate.call')

/** Built only when read. One getter serves every call, since an object with a getter of its own is slow to make. */
const LAZY_REQUEST: PropertyDescriptor & ThisType<{ [CALL]: Call }> = {
  enumerable: true,
  get() {
    return this[CALL].request()
  },
}

function withRequest<Facts extends { [CALL]: Call }>(facts: Facts): Facts & { request: Request } {
  return Object.defineProperty(facts, 'request', LAZY_REQUEST) as Facts & { request: Request }
}

const ignore = (): void => {}

function misuseOf(position: number, code: string, what: string): HeadgateError {
  const fix = 'It must return next() exactly once, or throw to refuse.'
  return new HeadgateError(code, `Middleware ${position + 1} of an action ${what}. ${fix}`)
}

class Call {
  readonly #definition: Definition
  readonly #caller: Caller
  readonly checks: Checks
  clientInput: unknown
  #isForm = false
  #waiting: readonly Route[] = []

  constructor(definition: Definition, caller: Caller) {
    this.#definition = definition
    this.#caller = caller
    this.checks = new Checks(definition.engine, caller)
  }

  async run(readInput: InputReader): Promise<ActionResult> {
    const { engine, guards: own, maxInputBytes, providesUser } = this.#definition
    const topLimit = topLimitFor(engine, this.#caller)
    const guards = topLimit ? [topLimit, ...own] : own
    if (guards.length > 0) this.#waiting = await this.checks.beforeInput(guards)
    let given = readInput(maxInputBytes)
    if (given instanceof Promise) given = await given
    if (isForm(given)) {
      this.#isForm = true
      given = parseFormData(given, maxInputBytes)
    } else {
      checkInput(given, maxInputBytes)
    }
    this.clientInput = given
    return await this.#from(0, providesUser ? { user: this.checks.user } : {})
  }

  /** The gate knows it for the caller's request, also where it had to be built. */
  request(): Request {
    const { view } = this.#caller
    const { engine } = this.#definition
    const request = view.request()
    if (request !== view.source) engine.share(engine.stateOf(view.source), request)
    return request
  }

  #from(position: number, ctx: object): Promise<ActionResult> {
    return position < this.#definition.middleware.length ? this.#through(position, ctx) : this.#handle(ctx)
  }

  async #through(position: number, ctx: object): Promise<ActionResult> {
    const { middleware, label, metadata } = this.#definition
    let inner: Promise<ActionResult> | undefined
    let misuse: HeadgateError | undefined
    const next = (options?: { ctx?: object }): Promise<ActionResult> => {
      if (inner) misuse ??= misuseOf(position, 'NEXT_CALLED_TWICE', 'called next twice')
      if (misuse) throw misuse
      inner = this.#from(position + 1, options?.ctx ? Object.assign({}, ctx, options.ctx) : ctx)
      // Middleware may be slow to await it, and a rejection must not count as unhandled meanwhile.
      inner.catch(ignore)
      return inner
    }
    const { event } = this.#caller
    const { checks, clientInput } = this
    const own = { checks, label, position }
    try {
      await middleware[position](
        withRequest({ ctx, metadata, clientInput, event, next, [CALL]: this, [CHECKS]: own }),
      )
    } catch (error) {
      // The call holds its leases until the handler has ended.
      await inner?.catch(ignore)
      throw error
    }
    if (!inner) misuse = misuseOf(position, 'NEXT_NOT_CALLED', 'did not call next')
    if (misuse || !inner) throw misuse
    return await inner
  }

  async #handle(ctx: object): Promise<ActionResult> {
    const { input: schema, output, handler, metadata } = this.#definition
    const { event } = this.#caller
    const { clientInput } = this
    let input = clientInput
    if (schema) {
      const validation = await (this.#isForm
        ? validateForm(schema, input as object)
        : schema['~standard'].validate(input))
      if (validation.issues) return { validationErrors: errorsOfIssues(validation.issues) }
      input = validation.value
    }
    for (const route of this.#waiting) await this.checks.withInput(route, input)
    const data = await handler(
      withRequest({ ctx, metadata, clientInput, event, parsedInput: input, input, [CALL]: this }),
    )
    if (!output) return { data }
    const validation = await output['~standard'].validate(data)
    if (!validation.issues) return { data: validation.value }
    const problems = JSON.stringify(errorsOfIssues(validation.issues))
    throw new HeadgateError(
      'INVALID_OUTPUT',
      `An action's result does not fit its output schema: ${problems}`,
    )
  }
}

async function report(definition: Definition, error: unknown, clientInput: unknown): Promise<unknown> {
  const { handleServerError, metadata } = definition
  if (!handleServerError) return logError(error)
  try {
    return await handleServerError(error, { metadata, clientInput })
  } catch (thrown) {
    rethrowSignal(thrown)
    return isActionError(thrown) ? thrown : logError(thrown)
  }
}

/** A handler may have sent a redirect by itself, as with h3's `sendRedirect`. */
function statusOfCall(result: ActionResult, caller: Caller | undefined): number {
  const sent = caller?.response?.writableEnded ? caller.response.statusCode : 0
  return sent >= 300 && sent < 400 ? sent : statusOf(result)
}

/** Runs one call. It rejects only with a framework's own signal. */
export async function runDefinition(
  definition: Definition,
  findCaller: () => Awaitable<Caller>,
  readInput: InputReader,
): Promise<ActionResult> {
  let caller: Caller | undefined
  let call: Call | undefined
  let result: ActionResult | undefined
  let thrown: unknown
  try {
    const found = findCaller()
    caller = found instanceof Promise ? await found : found
    call = new Call(definition, caller)
    result = await call.run(readInput)
    return result
  } catch (error) {
    thrown = error
    rethrowSignal(error)
    if (!isActionError(error) && caller?.isSignal?.(error)) throw error
    const isFault = isServerFault(error) && !(error instanceof Refused)
    result = resultOfError(error, isFault ? await report(definition, error, call?.clientInput) : undefined)
    return result
  } finally {
    const ending = call?.checks.end(result ? statusOfCall(result, caller) : statusOfSignal(thrown))
    if (ending) await ending
  }
}
