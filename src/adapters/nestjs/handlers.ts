import { MetadataScanner, type ModulesContainer } from '@nestjs/core'
import { HeadgateError } from '../../base/errors.ts'
import type { Engine, Route } from '../../core/engine.ts'
import type { RouteMode } from '../../core/pipeline.ts'
import { AFTER_REJECTION, BEFORE_USER } from '../../features/partial-checks.ts'
import type { LimitReference } from '../../policy/types.ts'
import { wrongSetup } from '../common/wrong-setup.ts'
import { type Declared, declaredOn, type HandlerKind, kindOf, markAsSkipping } from './metadata.ts'

/** The check that follows the app's guards, by what they said. */
export interface AfterGuards {
  readonly passed: Route
  readonly rejected: Route
}

export interface Handler {
  /** Such as `AuthController.signIn`. */
  readonly name: string
  readonly beforeGuards: Route
  readonly request: AfterGuards
  /** The limits of a resolver or a message handler, which count each call and not the request that carries it. */
  readonly call: AfterGuards | undefined
}

type Class = { readonly name: string; readonly prototype: Record<string, object> }

const NOTHING: Declared = { method: undefined, limits: [], skips: [], skipsAll: false }
const MAX_LABEL = 56

const nameOf = (limit: LimitReference): string | undefined => (typeof limit === 'string' ? limit : limit.name)

/** Names the limits that are written in place, so that they keep their counts on a shared store. */
function named(limits: readonly LimitReference[], label: string): LimitReference[] {
  const base = label.replace(/[^\w.-]/g, '_')
  let count = 0
  return limits.map((limit) =>
    typeof limit !== 'object' || limit.name ? limit : { ...limit, name: base + (count++ ? `.${count}` : '') },
  )
}

/** The routes of each decorated method. Every other method shares the policy's. */
export class Handlers {
  readonly plain: Handler
  /** Whether some controller skips a limit, so that a request's route must be known before it is charged. */
  haveSkips = false
  /** The field resolvers that have limits. */
  readonly limitedFields: string[] = []
  readonly #engine: Engine
  readonly #known = new Map<Class, Map<unknown, Handler>>()
  readonly #labels = new Map<string, unknown>()

  constructor(engine: Engine) {
    this.#engine = engine
    this.plain = this.#compile('', 'http', [], NOTHING)
  }

  /** Reads every decorator now, so that a mistake stops start-up. */
  discover(modules: ModulesContainer): void {
    for (const { controllers, providers } of modules.values()) {
      for (const { metatype } of [...controllers.values(), ...providers.values()])
        if (metatype?.prototype) this.#read(metatype as unknown as Class)
    }
  }

  of(type: Class, method: object): Handler {
    const [shared, own] = [declaredOn(type), declaredOn(method)]
    if (!shared && !own) return this.plain
    const ofClass = this.#known.get(type) ?? new Map<unknown, Handler>()
    this.#known.set(type, ofClass)
    const kind = kindOf(method)
    const handler = ofClass.get(own ?? kind) ?? this.#declare(type, kind, shared ?? NOTHING, own ?? NOTHING)
    ofClass.set(own ?? kind, handler)
    return handler
  }

  #read(type: Class): void {
    const fix = 'Put it on a controller, a resolver or a gateway, or on one of their handlers.'
    let hasHandlers = false
    for (const name of new MetadataScanner().getAllMethodNames(type.prototype)) {
      const method = type.prototype[name]
      const kind = kindOf(method)
      const own = declaredOn(method)
      if (own && !kind)
        throw wrongSetup(`@Limit and @SkipLimits would do nothing on ${type.name}.${name}.`, fix)
      if (!kind) continue
      hasHandlers = true
      this.of(type, method)
      if (kind === 'field' && own?.limits.length) this.limitedFields.push(`${type.name}.${name}`)
      if (kind !== 'http' || ![own, declaredOn(type)].some((each) => each?.skipsAll || each?.skips.length))
        continue
      markAsSkipping(method)
      this.haveSkips = true
    }
    if (!hasHandlers && declaredOn(type))
      throw wrongSetup(`@Limit and @SkipLimits would do nothing on ${type.name}.`, fix)
  }

  /** Two modules may each have a class of one name, and a limit's name has a bounded length. */
  #labelOf(text: string, owner: unknown): string {
    for (let count = 1; ; count++) {
      const label = text.slice(-MAX_LABEL) + (count > 1 ? `-${count}` : '')
      if (!this.#labels.has(label)) this.#labels.set(label, owner)
      if (this.#labels.get(label) === owner) return label
    }
  }

  #declare(type: Class, kind: HandlerKind | undefined, shared: Declared, own: Declared): Handler {
    const classLabel = this.#labelOf(type.name, type)
    const name = own.method ? this.#labelOf(`${classLabel}.${own.method}`, {}) : classLabel
    // A class's limit counts its queries, and not each field of each result besides.
    const ofClass = kind === 'field' ? [] : named(shared.limits, classLabel)
    const kept = own.skipsAll ? [] : ofClass.filter((limit) => !own.skips.includes(nameOf(limit) as string))
    const skips = [...shared.skips, ...own.skips].filter(
      (skip) => !ofClass.some((limit) => typeof limit !== 'string' && limit.name === skip),
    )
    try {
      const skipping = { skips, skipsAll: shared.skipsAll || own.skipsAll }
      return this.#compile(name, kind, [...kept, ...named(own.limits, name)], skipping)
    } catch (error) {
      if (error instanceof HeadgateError) error.message = `In a decorator of ${name}: ${error.message}`
      throw error
    }
  }

  #compile(
    name: string,
    kind: HandlerKind | undefined,
    limits: readonly LimitReference[],
    { skips, skipsAll }: Pick<Declared, 'skips' | 'skipsAll'>,
  ): Handler {
    const engine = this.#engine
    const ofRequest = kind === 'http' ? limits : []
    const policyOnly = ofRequest.length + skips.length === 0
    const routeFor = (mode: RouteMode): Route =>
      engine.route(policyOnly ? {} : { limit: ofRequest, without: skips }, {
        ...mode,
        policyOnly,
        waives: skipsAll ? (limit, isOwn) => !isOwn || mode.waives?.(limit, isOwn) === true : mode.waives,
      })
    const callRoute = (mode: RouteMode): Route =>
      engine.route({ limit: limits }, { ...mode, alone: true, repeats: true, isCall: true })
    return {
      name,
      beforeGuards: routeFor(BEFORE_USER),
      request: { passed: routeFor({}), rejected: routeFor(AFTER_REJECTION) },
      call:
        limits.length > ofRequest.length
          ? { passed: callRoute({}), rejected: callRoute(AFTER_REJECTION) }
          : undefined,
    }
  }
}
