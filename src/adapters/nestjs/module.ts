import type { DynamicModule, FactoryProvider, ModuleMetadata } from '@nestjs/common'
import { APP_GUARD, ApplicationConfig, HttpAdapterHost, ModulesContainer } from '@nestjs/core'
import { createEngine } from '../../gate/engine.ts'
import { engineOf, gateOf, isGate } from '../../gate/gate.ts'
import type { Gate } from '../../gate/gate-types.ts'
import type { Policy, User } from '../../policy/types.ts'
import { wrongSetup } from '../common/wrong-setup.ts'
import { AppChecks } from './checks.ts'
import { HeadgateGuard } from './guard.ts'
import { CHECKS, inject } from './injection.ts'

/** The token of the app's gate, for `@Inject(HEADGATE)` and `app.get(HEADGATE)`. */
export const HEADGATE = 'HEADGATE'

export interface HeadgateAsyncOptions<AppUser extends User = User> {
  imports?: ModuleMetadata['imports']
  inject?: FactoryProvider['inject']
  // biome-ignore lint/suspicious/noExplicitAny: `inject` decides the arguments, as in Nest's own factories
  useFactory: (...injected: any[]) => GateSource<AppUser> | Promise<GateSource<AppUser>>
}

type GateSource<AppUser extends User> = Gate<AppUser> | Policy<AppUser>

/** A gate that was passed in is its maker's to close. It holds engines, since instrumentation wraps each provider. */
const madeHere = new WeakSet<object>()

function gateFrom(source: unknown): Gate {
  if (isGate(source)) return source
  if (
    Array.isArray(source) ||
    (source && typeof source === 'object' && ('throttlers' in source || 'ttl' in source))
  ) {
    const fix = "Write a policy, such as { limit: 10, window: '1m' }. See docs/nestjs.md."
    throw wrongSetup('HeadgateModule was given the options of @nestjs/throttler.', fix)
  }
  // The app's guards find the user, so a policy needs no `identify`.
  const gate = gateOf(createEngine(source as Policy, { ignoredWarnings: ['NO_IDENTIFY'] }))
  madeHere.add(engineOf(gate))
  return gate
}

function checksFor(gate: Gate, modules: ModulesContainer, config: ApplicationConfig): AppChecks {
  if ([...modules.values()].filter(({ metatype }) => metatype === HeadgateModule).length > 1)
    throw wrongSetup(
      'HeadgateModule is imported twice.',
      'It is global, so import it once, in the root module.',
    )
  return new AppChecks(engineOf(gate), modules, config)
}

/**
 * Checks every request of a Nest app against a policy.
 *
 * @example
 * \@Module({ imports: [HeadgateModule.forRoot({ limit: 100, window: '1m' })] })
 */
export class HeadgateModule {
  readonly #gate: Gate
  readonly #checks: AppChecks
  readonly #host: HttpAdapterHost

  static forRoot<AppUser extends User = User>(gateOrPolicy: GateSource<AppUser>): DynamicModule {
    return HeadgateModule.forRootAsync({ useFactory: () => gateOrPolicy })
  }

  static forRootAsync<AppUser extends User = User>(options: HeadgateAsyncOptions<AppUser>): DynamicModule {
    if (typeof options?.useFactory !== 'function')
      throw wrongSetup(
        'forRootAsync has no useFactory.',
        'Write forRootAsync({ inject: [Config], useFactory: (config) => policy }).',
      )
    return {
      module: HeadgateModule,
      global: true,
      imports: options.imports ?? [],
      providers: [
        {
          provide: HEADGATE,
          inject: options.inject ?? [],
          useFactory: async (...injected) => gateFrom(await options.useFactory(...injected)),
        },
        { provide: CHECKS, inject: [HEADGATE, ModulesContainer, ApplicationConfig], useFactory: checksFor },
        { provide: APP_GUARD, useClass: HeadgateGuard },
      ],
      exports: [HEADGATE, CHECKS],
    }
  }

  constructor(gate?: unknown, checks?: unknown, host?: unknown) {
    if (!checks)
      throw wrongSetup(
        'HeadgateModule was imported without a policy.',
        'Write HeadgateModule.forRoot(policy).',
      )
    this.#gate = gate as Gate
    this.#checks = checks as AppChecks
    this.#host = host as HttpAdapterHost
  }

  /** @internal Nest calls it once main.ts has set the app up, and before it adds any route. */
  configure(): void {
    this.#checks.attach(this.#host)
  }

  /** @internal The servers have closed by now, so no request still needs the store. */
  async onApplicationShutdown(): Promise<void> {
    if (madeHere.has(engineOf(this.#gate))) await this.#gate.close()
  }
}

inject(HeadgateModule, [HEADGATE, CHECKS, HttpAdapterHost])
