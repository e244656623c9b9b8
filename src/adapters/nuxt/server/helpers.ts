import { FieldError } from '../../../base/errors.ts'
import { readFunction, readObject } from '../../../base/fields.ts'
import type { Engine } from '../../../core/engine.ts'
import { admit } from '../../../core/lifecycle/fetch.ts'
import type { IdentifyOptions } from '../../../features/identify-url/options.ts'
import { gateOf } from '../../../gate/gate.ts'
import type { Gate } from '../../../gate/gate-types.ts'
import type { RouteOptions, User } from '../../../policy/types.ts'
import type { AnyEvent } from '../../h3/event.ts'
import { DriverV1 } from '../../h3/v1.ts'
import type { Handler, NitroEvent } from './nitro.ts'
import { scopeOf } from './request-scope.ts'

/** The type of user that a policy file's `identify` gives. */
export type UserOf<Config> =
  Config extends Pick<Gate<infer AppUser>, 'user'>
    ? AppUser
    : Config extends { identify?: IdentifyOptions | ((...values: never[]) => infer Found) }
      ? NonNullable<Awaited<Found>> & User
      : User

/** What server code gets without an import. `Event` is h3's own type, which only the app can name. */
export interface Helpers<AppUser extends User = User, Event = AnyEvent> {
  useGate(): Gate<AppUser>
  /** The signed-in user, or null. `identify` runs at most once a request. */
  getGateUser(event: Event): Promise<AppUser | null>
  /** An event handler with limits or requirements of its own, on top of the policy's rules. */
  defineGatedHandler<Result>(
    options: Omit<RouteOptions<AppUser>, 'without'>,
    handler: (event: Event) => Result,
  ): (event: Event) => Promise<Awaited<Result>>
}

export function helpersOf(engine: Engine): Helpers {
  const gate = gateOf(engine)
  const identifying = engine.route({ identify: true }, { alone: true })

  function defineGatedHandler(options: RouteOptions, handler: Handler): Handler {
    readFunction(handler ?? null, ['handler'])
    if (readObject(options, []).without !== undefined) {
      const fix = 'Put it in a rule of the policy.'
      throw new FieldError('INVALID_OPTION', ['without'], `comes too late in a handler. ${fix}`)
    }
    const route = engine.route(options, { alone: true })
    const gated = async (event: NitroEvent): Promise<unknown> =>
      new DriverV1(event, undefined, () => handler(event)).drive(engine, scopeOf(event).view, route)
    return Object.assign(gated, { __is_handler__: true })
  }

  return {
    useGate: () => gate,
    async getGateUser(event) {
      const { view } = scopeOf(event)
      const known = await engine.stateOf(view.source).identity
      return (known ?? (await admit({ engine, view, route: identifying }))).user
    },
    defineGatedHandler: defineGatedHandler as unknown as Helpers['defineGatedHandler'],
  }
}
